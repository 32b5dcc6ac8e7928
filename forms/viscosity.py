"""The soil's stress on a face, τ = μ_min s + τ_y W, and its primal-dual tangent.

s is the strain rate of `strain_rate`, and W = S / r has |W| ≤ 1. In rigid soil S = s, and
r = γ̇ / (1 − exp(−m γ̇)) is Papanastasiou's (1987) regularization. In elastic soil S also holds the
stress that it had, and r = max(|S|, τ_y / (G Δt)) is the radial return of Wilkins (1964).

Newton's method converges in a few iterations if W, the dual, is an unknown of its own: the residual
stays the same and only the tangent changes.
"""

from collections.abc import Mapping
from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.classes import Zero
from ufl.core.expr import Expr

from .beds import Friction
from .conditions import Conditions, Material
from .geometry import Face, Geometry
from .laws import Law, State
from .mixture import Mixture
from .operators import norm, positive
from .strain_rate import as_tensor
from .surface import LEAST_APERTURE, Apertures

#: Keeps the shear rate, and so every law's derivative, defined at rest.
LEAST_RATE = 1e-15
#: A cell with less soil is so light that the wind sets its velocity, until friction grips it.
LIGHT = 0.02
#: A strength that falls with the rate may take at most 90 % of an elastic face's stiffness.
LEAST_STIFFENING = 0.1


class Trial(NamedTuple):
    """Were a face to stay elastic, its stress would be (s + `rate`) / `compliance`."""

    rate: Expr
    compliance: Expr  #: 1 / (G Δt); 0 in rigid soil


class Yield(NamedTuple):
    """A unit of soil as it yields: its strength, and the volume gained in a unit of shear."""

    strength: Expr
    dilation: Expr = ufl.zero()
    undrained_dilation: Expr = ufl.zero()  #: which waits for its pore water
    opening: Expr = ufl.zero()  #: of cracks
    change: Expr = ufl.zero()  #: of the strength, as the effective pressure responds to those
    cavitation: Expr = ufl.zero()  #: the rate at which cracks open without shear, in 1/s


class Pressure(NamedTuple):
    """The signed pressure on a face in the present iterate. A flow rule may read it."""

    value: Expr
    slope: Expr  #: against the `face_pressure`


class Strength(NamedTuple):
    """τ_y on a face, at a plastic rate of shear."""

    value: Expr
    of_soil: Expr  #: the same, but for the friction of a bed
    by_rate: Expr  #: its derivative by that rate
    by_sliding: Expr  #: and by the rate at which it slides on a bed
    rule: Yield
    rate: Expr  #: as a variable


class Solved(NamedTuple):
    """How the faces resist, as Newton's method left them. The stress is μ s + `prestress`.

    The projection then changes the velocity a little, which resting soil's viscosity would magnify.
    """

    rate: Expr
    viscosity: Expr
    strength: Expr
    soil_strength: Expr
    prestress: Expr
    plastic_rate: Expr
    #: The rates of the three gains in volume of `Yield`.
    dilation: Expr
    undrained_dilation: Expr
    opening: Expr

    def stress(self, face: Face, s: Expr | None = None) -> Expr:
        s = face.own(self.rate) if s is None else s
        return face.own(self.viscosity) * s + face.own(self.prestress)

    def expansion(self, face: Face, s: Expr) -> Expr:
        return face.own(self.dilation + self.opening)


class Tangent(NamedTuple):
    """Linear functions of a face's strain rate s and pressure p, with the slopes of the above."""

    relief: Expr
    direction: Expr
    stress_by_pressure: Expr
    expansion_by_rate: Expr
    expansion_by_pressure: Expr

    def stress(self, face: Face, s: Expr, viscosity: Expr, p: Expr) -> Expr:
        plastic = _symmetric(face.own(self.relief), face.own(self.direction), s)
        return face.own(viscosity) * s - plastic + face.own(self.stress_by_pressure) * p

    def expansion(self, face: Face, s: Expr, p: Expr) -> Expr:
        return dot(face.own(self.expansion_by_rate), s) + face.own(self.expansion_by_pressure) * p


def gripping(geometry: Geometry, apertures: Apertures, v: Expr, mass: Expr, test: Expr) -> Form:
    """The momentum and the mass of the neighbours that the soil's friction ties a cell to."""
    face, field = geometry.faces[0], mass * ufl.as_vector([*v, 1])
    grips = ufl.conditional(ufl.gt(apertures.share(face), LEAST_APERTURE), 1, 0)
    both = dot(face.N(field), face.P(test)) + dot(face.P(field), face.N(test))
    return grips * both / face.own(geometry.area) * face.measure


def gripped(c: Expr, v: Expr, mass: Expr, gripping: Expr) -> Expr:
    """A light cell takes the velocity of what grips it."""
    *momentum, others = gripping
    return ufl.conditional(c >= LIGHT, v, (mass * v + ufl.as_vector(momentum)) / (mass + others))


def shear_rate(s: Expr) -> Expr:
    return ufl.sqrt(dot(s, s) + LEAST_RATE**2)


def regularized(rate: Expr, m: Expr) -> Expr:
    """r = γ̇ / (1 − exp(−m γ̇)), by its series where the difference would cancel."""
    x = m * rate
    series = (1 + x / 2 + x**2 / 12) / m
    return ufl.conditional(ufl.lt(x, 1e-3), series, rate / (1 - ufl.exp(-ufl.min_value(x, 40))))


def state_of(
    given: Conditions, s: Expr, rate: Expr, variables: Mapping[str, Expr], **others: Expr
) -> State:
    """With the strain rate along s. Its `shear_rate` is a variable to differentiate by."""
    rate = ufl.variable(rate)
    return State(
        pressure=given.pressure,
        signed_pressure=given.signed_pressure,
        pore_pressure=given.pore_pressure,
        shear_rate=rate,
        strain_rate=as_tensor(rate * s / shear_rate(s)) / 2,
        plastic_strain=0,
        **others,
    ).holding(variables)


def cohesion(law: Law, state: State) -> Expr:
    """The strength without pressure."""
    return law(state.under(1e-300 * state.pressure))


def strength(
    law: Law,
    state: State,
    rule: Yield,
    given: Conditions,
    material: Material,
    mixture: Mixture,
    is_bed: Expr,
    friction: Friction,
    s: Expr,
) -> Strength:
    """`state` has the plastic rate of shear, and s is the whole strain rate."""
    floor = law(state.under(given.floor + 1e-300 * state.pressure))
    least = given.floor_share * positive(floor - cohesion(law, state))
    of_soil = positive(ufl.max_value(given.soil * rule.strength, least) + given.soil * rule.change)

    # The soil slides along a bed or shears beside it, whichever takes less.
    rate = ufl.variable(shear_rate(s))
    r = regularized(rate, material.regularization)
    change = rate - shear_rate(s)  # zero, but its derivative is 1
    of_air = positive(1 - given.soil) * mixture.ambient_viscosity * r
    sliding = given.soil * (friction.static + friction.static_slope * change) + of_air
    on_bed = ufl.min_value(sliding, of_soil + material.viscosity * r)
    on_bed += given.soil * (friction.dynamic + friction.dynamic_slope * change)
    value = ufl.conditional(ufl.gt(is_bed, 0), on_bed, of_soil)
    slopes = ufl.diff(value, state.shear_rate), ufl.diff(value, rate)
    return Strength(value, of_soil, *slopes, rule, state.shear_rate)


def response(
    tau: Strength,
    material: Material,
    is_bed: Expr,
    s: Expr,
    trial: Trial,
    pressure: Pressure,
    dual: Expr,
) -> tuple[Solved, Tangent]:
    """τ = μ_min s + τ_y S / r on the faces, their plastic expansion, and the tangent of both."""
    S, C, m, W = s + trial.rate, trial.compliance, material.regularization, bounded(dual)
    rate, limit = ufl.variable(shear_rate(S)), C * tau.value
    r, yields = _radius(rate, m, limit)
    secant, rule = tau.value / r, tau.rule
    # Below its strength rigid soil creeps, which must not count as dilation.
    flowing = positive(rate - rate / r * ufl.max_value(1 / m, limit))
    solved = Solved(
        s,
        (1 - is_bed) * material.viscosity + secant,
        tau.value,
        tau.of_soil,
        secant * trial.rate,
        positive(rate - limit),
        rule.dilation * flowing,
        rule.undrained_dilation * flowing,
        rule.opening * flowing + rule.cavitation,
    )

    # A stronger soil takes more of S elastically, which leaves less to shear it.
    gain = yields / ufl.max_value(1 + C * tau.by_rate, LEAST_STIFFENING)
    by_rate = gain * (tau.by_rate + tau.by_sliding)
    by_pressure = gain * pressure.slope * ufl.diff(tau.value, pressure.value)
    swelling = yields * (rule.dilation + rule.opening + _slope(solved.opening, tau.rate))
    return solved, Tangent(
        (yields * tau.value * ufl.diff(regularized(rate, m), rate) * W - by_rate * S) / r,
        S / rate,
        by_pressure * W,
        swelling * (1 - C * by_rate) * S / r,
        pressure.slope * _slope(solved.opening, pressure.value) - swelling * C * by_pressure,
    )


def _slope(value: Expr, variable: Expr) -> Expr:
    """The derivative. That of a zero is known to be zero, and so costs nothing."""
    return value if isinstance(value, Zero) else ufl.diff(value, variable)


def _radius(rate: Expr, m: Expr, elastic_limit: Expr) -> tuple[Expr, Expr]:
    """r; and 0 if the face stays elastic, or else 1."""
    r = regularized(rate, m)
    return ufl.max_value(r, elastic_limit), ufl.conditional(r < elastic_limit, 0, 1)


def contact(law: Law, at_rest: State, given: Conditions) -> tuple[Expr, Expr]:
    """How hard a wall pushes on the soil, and pulls: as far as the soil's cohesion can bear."""
    suction = positive(-given.signed_pressure) * ufl.max_value(given.soil, LEAST_APERTURE)
    pull = ufl.min_value(suction, 2 * given.soil * positive(cohesion(law, at_rest)))
    return given.soil * given.pressure, pull


def next_dual(dual: Expr, last: Solved, next_s: Expr, trial: Trial, m: Expr) -> Expr:
    """Newton's update of r W = S, as the strain rate becomes `next_s`. It may exceed |W| = 1."""
    S = last.rate + trial.rate
    rate = ufl.variable(shear_rate(S))
    r, yields = _radius(rate, m, trial.compliance * last.strength)
    turn = yields * _symmetric(bounded(dual), S / rate, next_s - last.rate)
    return (next_s + trial.rate - ufl.diff(regularized(rate, m), rate) * turn) / r


def bounded(dual: Expr) -> Expr:
    """W scaled back to |W| ≤ 1."""
    return dual / ufl.max_value(1, norm(dual))


def _symmetric(a: Expr, b: Expr, s: Expr) -> Expr:
    """sym(a ⊗ b) s."""
    return (a * dot(b, s) + b * dot(a, s)) / 2
