"""A tension cut-off, after Rankine: no principal stress exceeds the tensile strength σ_t.

Soil at that limit opens as it shears, and under tension from all sides it opens freely. The ambient
fluid fills the crack. The soil keeps its own volume, and carries its `crack_strain`.
"""

from typing import NamedTuple

import ufl
from ufl import Form
from ufl.core.expr import Expr

from .closures import TRAPPED
from .conditions import Conditions, bearing_share
from .dilatancy import gain
from .geometry import Face, Geometry
from .laws import Law, State
from .mixture import Mixture
from .momentum import Frozen
from .operators import FaceTerm, clip, positive
from .soils import Strata
from .surface import Surface
from .viscosity import Pressure, Yield

#: Soil that has opened by this strain has parted, and bears no more tension.
PARTED = 0.1
#: The flow turns from shear to opening as the cut-off takes away this share of the strength.
CORNER = 0.2
#: A crack resists with this share of a cell's inertia, ρ h² / Δt, as its viscosity.
INERTIA = 0.5
#: A step closes at most this share of a crack. The soil then cannot overfill its cell.
CLOSING = 0.25


class Tension(NamedTuple):
    strength: Expr  #: σ_t, as far as the soil is whole
    share: Expr  #: of the soil that has a cut-off
    viscosity: Expr  #: η, of a crack


def crack_viscosity(geometry: Geometry, mixture: Mixture, frozen: Frozen) -> Expr:
    return INERTIA * mixture.greatest_density * geometry.size**2 / frozen.dt


def tension(
    strata: Strata, strengths: Expr, has_one: Expr, divisors: Expr, crack_strain: Expr, eta: Expr
) -> Tension:
    """The mean over the soils that have a cut-off."""
    share = strata.mean(has_one)
    whole = strata.mean(ufl.elem_div(strengths, divisors)) / (share + 1e-30)
    return Tension(whole * clip(1 - crack_strain / PARTED), share, eta)


def cracked(crack_strain: Expr, opening_rate: Expr, dt: Expr) -> Expr:
    return clip(crack_strain + dt * opening_rate)


def bridged_share(surface: Surface) -> FaceTerm:
    """The soil's share of a face, which a hairline crack does not take away.

    The plane of a cell would lay the least air along a whole face, and so part the soil at once.
    """
    whole = clip(1 - (1 - surface.fraction) / PARTED)

    def share(face: Face) -> Expr:
        bridged = ufl.min_value(face.P(whole), face.N(whole))
        return ufl.max_value(bearing_share(surface)(face), bridged)

    return share


def cut_off(
    given: Yield,
    state: State,
    law: Law,
    conditions: Conditions,
    face_tension: Tension,
    live_pressure: Pressure,
) -> Yield:
    """τ_y ≤ p + σ_t in plane strain: Mohr-Coulomb at 90°, with associated flow.

    At that cone's apex the soil opens freely. Perzyna's (1966) overstress makes this a smooth law.
    """
    tensile, share, eta = face_tension
    slope, spare, rate = gain(1.0, state), live_pressure.value + tensile, state.shear_rate
    excess = positive(given.strength - eta * rate - slope * positive(spare + slope * eta * rate))
    width = CORNER * law(state.under(state.pressure + conditions.floor)) + 1e-30
    cracking = share * clip(excess / width)
    return Yield(
        given.strength - share * excess,
        (1 - cracking) * given.dilation,
        (1 - cracking) * given.undrained_dilation,
        cracking * slope,
        (1 - cracking) * given.change,
        share * positive(-spare / eta - cracking * slope * rate),
    )


def open_cracks(crack_strain: Expr) -> Expr:
    """What has opened can close again."""
    return positive(crack_strain)


def open_air(
    geometry: Geometry, c: Expr, pressure: Expr, cell_weight: FaceTerm, test: Expr
) -> Form:
    """The sum over a cell's neighbours of their air, as far as that bears no load."""

    def part(face: Face) -> Expr:
        if not face.interior:
            return face.boundary.open * test
        free = positive(1 - c) * ufl.as_vector([1, pressure])

        def of(air: Expr, load: Expr) -> Expr:
            return clip(air - load / (TRAPPED * cell_weight(face) + 1e-300), 0, air)

        return of(*face.N(free)) * face.P(test) + of(*face.P(free)) * face.N(test)

    return sum(part(face) / face.own(geometry.area) * face.measure for face in geometry.faces)


def most_closing(fraction: Expr, closable: Expr, longest_step: Expr) -> Expr:
    """The greatest rate at which the voids in a cell may close."""
    return CLOSING * ufl.min_value(1 - fraction, closable) / longest_step


def closing_rate(
    fraction: Expr,
    pressure: Expr,
    pore_pressure: Expr,
    old_pressure: Expr,
    crack_viscosity: Expr,
    most_closing: Expr,
) -> Expr:
    """Pressure closes a void. The last step's pressure turns the limit into a viscosity."""
    most = positive(most_closing)
    now, old = (positive(p - fraction * pore_pressure) for p in (pressure, old_pressure))
    return most * now / (most * crack_viscosity + old + 1e-300)


def closing(test: Expr, geometry: Geometry, closing_rate: Expr) -> Form:
    """The rate at which cracks close."""
    return geometry.over_cells(closing_rate * test)
