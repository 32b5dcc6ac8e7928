"""The flow rule: soil that shears at the plastic rate γ̇ gains volume at div v = β γ̇.

In plane strain β = sin ψ, with the dilation angle ψ. The grains keep their volume, so the packing
falls as the soil swells. Where the soil consolidates, it swells only as its pore water arrives.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import ufl
from ufl import Form
from ufl.core.expr import Expr

from .conditions import Conditions
from .fluxes import upstream
from .geometry import Face, Geometry
from .laws import DEGREE, ROOT_3, Law, Scalar, State, lode_angle
from .memory import on_face
from .momentum import Flow, Frozen, Stress, face_strain_rate
from .operators import FaceTerm, clip, positive
from .pores import Overburden, Ratios, under_overburden
from .viscosity import Pressure, Yield

#: A cell with less soil than this has it at its first packing.
EMPTY = 1e-6


class FlowRule(NamedTuple):
    """On a face."""

    dilation: Expr  #: β
    friction: Expr  #: ∂τ_y/∂p
    drained: Expr  #: the share of the soil that need not wait for its pore water


class Intake(NamedTuple):
    """Of pore water, on a face."""

    rate: Expr
    resistance: Expr  #: the suction that a rate of dilation of 1 would add in a step


def fixed_angle(state: State, *, dilation_angle: Scalar) -> Expr:
    """tan ψ."""
    return ufl.tan(dilation_angle * DEGREE)


def associated(state: State) -> Scalar:
    """A tan ψ beyond any friction, to which `flow_rule` then cuts it."""
    return 1e9


def roux_radjai(state: State, *, dilatancy: Scalar, critical_packing: Scalar) -> Expr:
    """tan ψ = K (packing − critical packing), after Roux and Radjai (1998)."""
    return dilatancy * (state.packing - critical_packing)


def gain(sine: Expr, state: State) -> Expr:
    """β of Mohr-Coulomb's flow rule with this sin ψ, at the state's Lode angle."""
    theta = lode_angle(state)
    return sine / (ufl.cos(theta) - ufl.sin(theta) * sine / ROOT_3)


def sine(tangent: Expr) -> Expr:
    return tangent / ufl.sqrt(1 + tangent**2)


def before_critical(sine: Expr, state: State, critical: Expr, dt: Expr) -> Expr:
    """sin ψ, cut so that a step does not carry the packing past the critical one."""
    reach = (state.packing - critical) / (state.packing * state.shear_rate * dt)
    return clip(sine, ufl.min_value(reach, 0), positive(reach))


def friction(law: Law, state: State) -> Expr:
    p = ufl.variable(state.pressure + 1e-12)
    return positive(ufl.diff(law(state.under(p)), p))


def flow_rule(law: Law, state: State, sine: Expr, drained: Expr) -> FlowRule:
    """Soil dilates at most by its friction, which is associated flow. More would make energy."""
    mu = friction(law, state)
    return FlowRule(clip(gain(sine, state), -mu, mu), mu, drained)


def dilating(given: Yield, state: State, dilatancy: FlowRule, live_pressure: Pressure) -> Yield:
    """div v = β γ̇, and so much of the friction follows the pressure within Newton's method.

    That part makes a convex problem. The rest of the friction lags, as it does without dilation.
    """
    beta = dilatancy.drained * dilatancy.dilation
    change = positive(beta) * (live_pressure.value - state.signed_pressure)
    undrained = dilatancy.dilation - beta
    return given._replace(dilation=beta, undrained_dilation=undrained, change=change)


def drawing_water(given: Yield, state: State, dilatancy: FlowRule, intake: Intake) -> Yield:
    """Saturated soil that dilates faster than water reaches it gains suction, within the step."""
    lack = positive(given.undrained_dilation) * state.shear_rate - intake.rate
    gained = dilatancy.friction * intake.resistance * lack
    return given._replace(change=given.change + gained)


def sucked(given: Conditions, face: Face, dilative_suction: Expr, fraction: Expr) -> Conditions:
    """u falls by the suction that dilation has drawn."""
    suction = on_face(face, fraction, positive(dilative_suction))
    return given._replace(pore_pressure=given.pore_pressure - given.soil * suction)


def in_cells(geometry: Geometry, c: Expr, bearing: Expr, rate: FaceTerm, test: Expr) -> Form:
    """The volume that a cell gains in a second, if the soil on its faces swells at these rates."""

    def part(face: Face) -> Expr:
        # An outlet has no strain of its own, and sliding on a bed is no shear.
        counts = (1 - face.boundary.open + face.boundary.pressed - face.boundary.bed) / geometry.dim

        def of(side: Callable[[Expr], Expr]) -> Expr:
            return ufl.min_value(face.own(bearing), positive(side(c))) * side(test)

        both = face.share(face.gap_P * of(face.P), face.gap_N * of(face.N))
        return counts * ufl.inner(rate(face), both)

    return geometry.over_faces(part)


def plastic_expansion(
    test: Expr,
    geometry: Geometry,
    flow: Flow,
    frozen: Frozen,
    expansion: Stress,
    fraction: Expr,
    bearing: Expr,
) -> Form:
    """−β γ̇, the mean over a cell's faces."""

    def rate(face: Face) -> Expr:
        return expansion(face, face_strain_rate(face, flow, frozen))

    return -in_cells(geometry, fraction, bearing, rate, test)


def source(dilation_rate: Expr, c: Expr, old_c: Expr) -> Expr:
    """Of the soil's fraction. What has left the cell since the rate was found adds nothing."""
    return dilation_rate * clip(c / (positive(old_c) + 1e-30))


def less_suction(
    ratios: Ratios, drained: Expr, overburden: Overburden, dilative_suction: Expr
) -> Expr:
    """The pore pressure in the cells."""
    return under_overburden(ratios, drained, overburden) - positive(dilative_suction)


def swelling(test: Expr, geometry: Geometry, fraction: Expr, drainage: Expr) -> Form:
    """−the rate at which consolidating soil takes in water."""
    return -geometry.over_cells(positive(fraction) * drainage * test)


def compaction(grains: Expr, c: Expr) -> Expr:
    """A soil's packing over its first one. `grains` is the fraction that it would have at that."""
    return clip((grains + EMPTY) / (c + EMPTY), 0.01, 100)


def mean_packing(soils: Sequence[tuple[Expr, Expr, Expr]]) -> tuple[Expr, Expr]:
    """The fraction of some soils and their packing, from each one's first packing, grains, c."""
    whole = sum(positive(c) + 1e-30 for *_, c in soils)
    grains = sum((positive(c) + 1e-30) * first * compaction(own, c) for first, own, c in soils)
    return whole, grains / whole


def grain_flux(face: Face, flux: Expr, compaction: Expr) -> Expr:
    """Upwind. What enters from outside has its first packing."""
    beyond = face.N(compaction) if face.interior else 1
    return face.own(flux) * upstream(face.own(flux), face.P(compaction), beyond)


def grain_balance(
    geometry: Geometry, compaction: Expr, c: Expr, old: Expr, flux: Expr, dt: Expr, test: Expr
) -> Form:
    """Of the grains of a soil that has moved with `flux`, and now has the fraction c."""
    stored = ((positive(c) + EMPTY) * compaction - (old + EMPTY)) / dt
    passing = geometry.divergence(lambda face: grain_flux(face, flux, compaction), test)
    return geometry.over_cells(stored * test) + passing
