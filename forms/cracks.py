"""A tension cut-off, after Rankine: no principal stress exceeds the tensile strength σ_t.

Soil at that limit opens as it shears, and under tension from all sides it opens freely. The ambient
fluid fills the crack. The soil keeps its own volume, and carries its `crack_strain`.
"""

from typing import NamedTuple

import ufl
from ufl import Form
from ufl.core.expr import Expr

from .conditions import Conditions
from .dilatancy import gain
from .geometry import Geometry
from .laws import Law, State
from .mixture import Mixture
from .momentum import Frozen
from .operators import clip, positive
from .soils import Strata
from .viscosity import Pressure, Yield

#: Soil that has opened by this strain has parted, and bears no more tension.
PARTED = 0.1
#: sin ψ on the cut-off. Normality asks for 1, at which the pressure would not be determined.
OPENING = 0.7
#: The flow turns from shear to opening as the cut-off takes away this share of the strength.
CORNER = 0.2
#: A cell opens against the inertia of this many cells of soil.
INERTIA = 10
#: A step closes at most this share of a crack. The soil then cannot overfill its cell.
CLOSING = 0.25


class Tension(NamedTuple):
    strength: Expr  #: σ_t, as far as the soil is whole
    share: Expr  #: of the soil that has a cut-off


def tension(
    strata: Strata, strengths: Expr, has_one: Expr, divisors: Expr, crack_strain: Expr
) -> Tension:
    """The mean over the soils that have a cut-off."""
    share = strata.mean(has_one)
    whole = strata.mean(ufl.elem_div(strengths, divisors)) / (share + 1e-30)
    return Tension(whole * clip(1 - crack_strain / PARTED), share)


def cracked(crack_strain: Expr, opening_rate: Expr, dt: Expr) -> Expr:
    return clip(crack_strain + dt * opening_rate)


def cut_off(
    given: Yield,
    state: State,
    law: Law,
    conditions: Conditions,
    face_tension: Tension,
    live_pressure: Pressure,
) -> Yield:
    """τ_y ≤ p + σ_t in plane strain, which is Mohr-Coulomb at 90°.

    Towards that cone's apex there is no shear left to open a crack, and `cavitation` takes over.
    """
    tensile, share = face_tension
    limit = gain(1.0, state) * positive(state.signed_pressure + tensile)
    excess, usual = positive(given.strength - limit), state.pressure + conditions.floor
    cracking = share * clip(excess / (CORNER * law(state.under(usual)) + 1e-30))
    off_apex = clip(limit / (CORNER / 2 * tensile + conditions.floor + 1e-30) - 1)
    opening = cracking * off_apex * gain(OPENING, state)
    return Yield(
        given.strength - share * excess,
        (1 - cracking) * given.dilation,
        (1 - cracking) * given.undrained_dilation,
        opening,
        (1 - cracking) * given.change + opening * (live_pressure.value - state.signed_pressure),
    )


def most_closing(fraction: Expr, crack_strain: Expr, longest_step: Expr) -> Expr:
    """The greatest rate at which a cell's cracks may close."""
    return CLOSING * ufl.min_value(1 - fraction, positive(crack_strain)) / longest_step


def cavity_rate(
    geometry: Geometry,
    frozen: Frozen,
    mixture: Mixture,
    fraction: Expr,
    pressure: Expr,
    pore_pressure: Expr,
    old_pressure: Expr,
    tension: Tension,
    most_closing: Expr,
) -> Expr:
    """A cell opens by the tension that exceeds σ_t, as does the gas in a crack; pressure closes it."""
    c, most = clip(fraction), positive(most_closing)
    effective, old = (p - c * pore_pressure for p in (pressure, old_pressure))
    resistance = INERTIA * mixture.greatest_density * geometry.size**2 / frozen.dt
    opening = ufl.max_value(c, mixture.is_gas) * positive(-effective - c * tension.strength)
    closing = most * positive(effective) / (most * resistance + positive(old) + 1e-300)
    return tension.share * opening / resistance - closing


def cavitation(test: Expr, geometry: Geometry, cavity_rate: Expr) -> Form:
    """−the rate at which cracks open under tension from all sides, or close."""
    return -geometry.over_cells(cavity_rate * test)
