"""The soil's viscosity, μ = μ_min + τ_y (1 − exp(−m γ̇)) / γ̇, and its primal-dual tangent.

That is Papanastasiou's (1987) regularization. It is evaluated on faces, from the strain rate s of
`strain_rate`. With
r = γ̇ / (1 − exp(−m γ̇)) the plastic stress is τ_y W, where W = s / r and |W| < 1. Newton's method
converges in a few iterations if W, the dual, is an unknown of its own: the residual stays the same
and only the tangent changes.
"""

from collections.abc import Mapping
from typing import NamedTuple

import ufl
from ufl import Form, dot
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


class Response(NamedTuple):
    """How a face resists: its stress μ s changes by μ δs − sym(relief ⊗ direction) δs."""

    viscosity: Expr
    strength: Expr
    soil_strength: Expr  #: the same, but for the friction of a bed
    relief: Expr
    direction: Expr

    def stress(self, face: Face, s: Expr) -> Expr:
        return face.own(self.viscosity) * s

    def tangent(self, face: Face, s: Expr) -> Expr:
        relief, direction = face.own(self.relief), face.own(self.direction)
        return self.stress(face, s) - _symmetric(relief, direction, s)


class Solved(NamedTuple):
    """The faces as Newton's method left them.

    The projection then changes the velocity a little, which resting soil's viscosity would magnify.
    """

    rate: Expr
    viscosity: Expr
    strength: Expr
    soil_strength: Expr

    def stress(self, face: Face) -> Expr:
        return face.own(self.viscosity) * face.own(self.rate)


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


def response(
    law: Law,
    state: State,
    given: Conditions,
    material: Material,
    mixture: Mixture,
    is_bed: Expr,
    friction: Friction,
    s: Expr,
    dual: Expr,
) -> Response:
    """μ = μ_min + τ_y (1 − exp(−m γ̇)) / γ̇ on the faces, and its tangent."""
    rate, direction = state.shear_rate, s / shear_rate(s)
    r = regularized(rate, material.regularization)
    floor = law(state.under(given.floor + 1e-300 * state.pressure))
    least = given.floor_share * positive(floor - cohesion(law, state))
    of_soil = ufl.max_value(given.soil * law(state), least)

    # The soil slides along a bed or shears beside it, whichever takes less.
    change = rate - shear_rate(s)  # zero, but its derivative is 1
    of_air = positive(1 - given.soil) * mixture.ambient_viscosity * r
    sliding = given.soil * (friction.static + friction.static_slope * change) + of_air
    on_bed = ufl.min_value(sliding, of_soil + material.viscosity * r)
    on_bed += given.soil * (friction.dynamic + friction.dynamic_slope * change)
    strength = ufl.conditional(ufl.gt(is_bed, 0), on_bed, of_soil)
    viscosity = (1 - is_bed) * material.viscosity + strength / r

    relief = (strength * ufl.diff(r, rate) * bounded(dual) - ufl.diff(strength, rate) * s) / r
    return Response(viscosity, strength, of_soil, relief, direction)


def contact(law: Law, at_rest: State, given: Conditions) -> tuple[Expr, Expr]:
    """How hard a wall pushes on the soil, and pulls: as far as the soil's cohesion can bear."""
    suction = positive(-given.signed_pressure) * ufl.max_value(given.soil, LEAST_APERTURE)
    pull = ufl.min_value(suction, 2 * given.soil * positive(cohesion(law, at_rest)))
    return given.soil * given.pressure, pull


def next_dual(dual: Expr, s: Expr, next_s: Expr, m: Expr) -> Expr:
    """Newton's update of r W = s, from the strain rate s to `next_s`. It may exceed |W| = 1."""
    rate = ufl.variable(shear_rate(s))
    r = regularized(rate, m)
    turn = _symmetric(bounded(dual), s / rate, next_s - s)
    return (next_s - ufl.diff(r, rate) * turn) / r


def bounded(dual: Expr) -> Expr:
    """W scaled back to |W| ≤ 1."""
    return dual / ufl.max_value(1, norm(dual))


def _symmetric(a: Expr, b: Expr, s: Expr) -> Expr:
    """sym(a ⊗ b) s."""
    return (a * dot(b, s) + b * dot(a, s)) / 2
