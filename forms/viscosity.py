"""The soil's viscosity, μ = μ_min + τ_y (1 − exp(−m γ̇)) / γ̇, and its primal-dual tangent.

All of it is evaluated on faces, from the strain rate s of `strain_rate`. With
r = γ̇ / (1 − exp(−m γ̇)) the plastic stress is τ_y W, where W = s / r and |W| < 1. Newton's method
converges in a few iterations if W, the dual, is an unknown of its own: the residual stays the same
and only the tangent changes.
"""

from collections.abc import Callable
from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .boundaries import Boundary
from .geometry import Face, Geometry
from .laws import State
from .mixture import Mixture
from .operators import clip, norm, positive
from .strain_rate import as_tensor
from .surface import DAMP, Wetting

Law = Callable[[State], Expr]

#: The least pressure that the law sees, in soil weights of one cell's height. It lets wisps settle.
LEAST_PRESSURE = 0.001
#: Between cells, soil is at least as strong as the friction under this many, times its fraction.
#: Else noise would grow on sand. Walls have no floor, so a thin layer's friction stays exact.
PRESSURE_FLOOR = 0.25
#: Air that bears more such weights than this is trapped under soil, and takes on its friction.
TRAPPED = 0.25
#: In a run with water, soil below its strength may strain by this much as it passes a cell.
CREEP = 1e-3
#: Keeps the shear rate, and so every law's derivative, defined at rest.
LEAST_RATE = 1e-15


class Conditions(NamedTuple):
    """What holds on a face besides its strain rate. The tangent takes it as given."""

    soil: Expr  #: the wet share
    pressure: Expr
    floor: Expr  #: the strength is at least the friction under this pressure
    plastic_strain: Expr
    viscosity: Expr  #: without the soil's strength
    turbulence: Expr  #: Voellmy's stress on a wall, over γ̇²
    suction: Expr = 0  #: by how much the mean pressure on a Coulomb wall is below zero
    pore_pressure: Expr = 0
    shares: Expr = 1  #: of each soil
    crossings: Expr = 0


class Response(NamedTuple):
    """How a face resists: its stress μ s changes by μ δs − sym(relief ⊗ direction) δs."""

    viscosity: Expr
    strength: Expr
    relief: Expr
    direction: Expr
    tension: Expr  #: the part of the suction that the soil's cohesion can bear

    def stress(self, face: Face, s: Expr) -> Expr:
        return face.own(self.viscosity) * s

    def tangent(self, face: Face, s: Expr) -> Expr:
        relief, direction = face.own(self.relief), face.own(self.direction)
        return self.stress(face, s) - _symmetric(relief, direction, s)


def conditions(
    face: Face,
    mixture: Mixture,
    fraction: Expr,
    wetting: Wetting,
    pressure: Expr,
    plastic_strain: Expr,
    nearness: Expr,
    traps_air: Expr,
    uplift: Expr,
) -> Conditions:
    """Bring the cells' state to the wet part of a face, which bears its mean effective `pressure`.

    On a wall, the soil slips at γ̇ gap / `nearness`. `uplift` is what water takes of its weight.
    """
    c = clip(fraction)
    wet = wetting.bearing(face, c)
    weight = positive(mixture.greatest_weight - uplift) * face.mean(face.geometry.height)
    # Real soil lets the air under it escape. Here it stays, and must not be a cushion to glide on.
    overburden = pressure * weight / (weight**2 + 1e-300)
    wet = ufl.max_value(wet, traps_air * mixture.is_gas * DAMP * clip(overburden / TRAPPED - 1))
    # Where both sides wet the face, soil meets soil. Elsewhere the mixtures act in series.
    joined = wetting.contact(face)
    in_series = face.in_series(mixture.viscosity(fraction))
    return Conditions(
        soil=wet,
        pressure=ufl.max_value(pressure / ufl.max_value(wet, DAMP), LEAST_PRESSURE * weight),
        floor=PRESSURE_FLOOR * face.interior * face.mean(c) * weight,
        plastic_strain=ufl.max_value(face.mean(c * plastic_strain), 0) / (face.mean(c) + 1e-12),
        viscosity=ufl.max_value(
            in_series, positive(joined - DAMP) / (1 - DAMP) * face.mean(mixture.min_viscosity)
        ),
        turbulence=face.boundary.drag
        * face.P(mixture.soil_density)
        * norm(mixture.gravity)
        * (face.gap / face.own(nearness)) ** 2,
        suction=face.boundary.coulomb * positive(-pressure),
    )


def afloat(face: Face, m: Expr, v: Expr) -> Expr:
    """A smaller m for fast soil, where water flows. A rigid lump that floats defeats the solver."""
    return 1 / (1 / m + CREEP * norm(face.mean(v)) / face.mean(face.geometry.size))


def gripping(geometry: Geometry, wetting: Wetting, field: Expr, test: Expr) -> Form:
    """The sum of a field over the neighbours that the soil's friction ties a cell to."""
    face = geometry.faces[0]
    grips = ufl.conditional(ufl.gt(wetting.share(face), DAMP), 1, 0)
    both = dot(face.N(field), face.P(test)) + dot(face.P(field), face.N(test))
    return grips * both / face.own(geometry.area) * face.measure


def shear_rate(s: Expr) -> Expr:
    return ufl.sqrt(dot(s, s) + LEAST_RATE**2)


def regularized(rate: Expr, m: Expr) -> Expr:
    """r = γ̇ / (1 − exp(−m γ̇)), by its series where the difference would cancel."""
    x = m * rate
    series = (1 + x / 2 + x**2 / 12) / m
    return ufl.conditional(ufl.lt(x, 1e-3), series, rate / (1 - ufl.exp(-ufl.min_value(x, 40))))


def response(
    law: Law, mixture: Mixture, side: Boundary, given: Conditions, x: Expr, s: Expr, dual: Expr
) -> Response:
    """Evaluate the law at the strain rate s, and differentiate it by the shear rate."""
    rate = ufl.variable(shear_rate(s))
    r, direction = regularized(rate, mixture.regularization), s / shear_rate(s)
    strain_rate = as_tensor(rate * direction) / 2

    def under(pressure: Expr) -> Expr:
        strain, density = given.plastic_strain, mixture.greatest_density
        return law(State(pressure, rate, strain_rate, strain, density, x, given.pore_pressure))

    nothing = 1e-300 * given.pressure
    least = positive(under(given.floor + nothing) - under(nothing))
    strength = given.soil * ufl.max_value(under(given.pressure), least)

    # The soil slides along a Coulomb wall or shears beside it, whichever takes less.
    dry = positive(1 - given.soil) * mixture.ambient_viscosity * r
    wall_strength = given.soil * side.friction * given.pressure + dry
    at_wall = ufl.min_value(wall_strength, strength + given.viscosity * r)
    at_wall += given.soil * given.turbulence * rate**2
    strength = ufl.conditional(ufl.gt(side.coulomb, 0), at_wall, strength)
    viscosity = (1 - side.coulomb) * given.viscosity + strength / r

    relief = (strength * ufl.diff(r, rate) * bounded(dual) - ufl.diff(strength, rate) * s) / r
    tension = ufl.min_value(given.suction, 2 * given.soil * positive(under(nothing)))
    return Response(viscosity, strength, relief, direction, tension)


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
