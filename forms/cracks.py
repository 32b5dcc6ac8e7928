"""A tension cut-off, after Rankine: no principal stress exceeds the tensile strength σ_t.

Soil at that limit opens instead of shearing, and the ambient fluid fills the crack. The soil keeps
its own volume, and carries the `crack_strain` by which it has opened.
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
#: The flow turns from shear to opening as the cut-off falls by this share of the strength.
CORNER = 0.2
#: A step closes at most this share of a crack. The soil then cannot overfill its cell.
CLOSING = 0.25


class Tension(NamedTuple):
    strength: Expr  #: σ_t, as far as the soil is whole
    share: Expr  #: of the soil that has a cut-off
    resistance: Expr


def tension(
    strata: Strata, strengths: Expr, has_one: Expr, divisors: Expr, crack_strain: Expr, eta: Expr
) -> Tension:
    """The mean over the soils that have a cut-off."""
    share = strata.mean(has_one)
    whole = strata.mean(ufl.elem_div(strengths, divisors)) / (share + 1e-30)
    return Tension(whole * clip(1 - crack_strain / PARTED), share, eta)


def cracked(crack_strain: Expr, opening_rate: Expr, dt: Expr) -> Expr:
    return clip(crack_strain + dt * opening_rate)


def resistance(geometry: Geometry, mixture: Mixture, frozen: Frozen) -> Expr:
    """η, the viscosity of a crack in the cells: it opens as fast as one cell's inertia lets it."""
    import os
    return float(os.environ.get('ETA',1))*mixture.greatest_density * geometry.size**2 / frozen.dt


def cut_off(
    given: Yield,
    state: State,
    law: Law,
    conditions: Conditions,
    face_tension: Tension,
    live_pressure: Pressure,
) -> Yield:
    """τ_y ≤ p + σ_t in plane strain: Mohr-Coulomb at 90°, with associated flow.

    At the cone's apex the soil opens freely. Perzyna's (1966) overstress η makes that a smooth law.
    """
    import os
    tensile, share, eta = face_tension
    limit = gain(1.0, state) * positive(state.signed_pressure + tensile)
    excess = positive(given.strength - limit)
    width = CORNER * law(state.under(state.pressure + conditions.floor)) + 1e-30
    cracking = share * clip(excess / width)
    opening = cracking * gain(float(os.environ.get("B", 0.7)), state) * clip(limit / (0.1 * tensile + conditions.floor + 1e-30) - 1)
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
    """How fast a cell's cracks open under tension from all sides, or close under pressure.

    The cell gives way as though one of its sides were open: only the soil's inertia resists.
    """
    c, most = clip(fraction), positive(most_closing)
    effective, old = (p - c * pore_pressure for p in (pressure, old_pressure))
    resistance = tension.resistance
    opening = ufl.max_value(c, mixture.is_gas) * positive(-effective - c * tension.strength)
    closing = most * positive(effective) / (most * resistance + positive(old) + 1e-300)
    return tension.share * opening / resistance - closing


def cavitation(test: Expr, geometry: Geometry, cavity_rate: Expr) -> Form:
    """−the rate at which cracks open under tension from all sides, or close."""
    return -geometry.over_cells(cavity_rate * test)
