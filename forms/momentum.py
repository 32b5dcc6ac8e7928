"""Momentum: ∂(ρv)/∂t + div(ρ v⊗v) = (ρ − ρ_ambient) g − ∇p + div(2μD).

Pressure and gravity enter together, as the drop across a face that hydrostatics leaves unexplained.
It vanishes at rest on any mesh, whatever the jump in density.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .fluxes import CENTRAL_SHARE, blended, upstream
from .geometry import Face, Geometry
from .heads import Heads
from .operators import FaceTerm, least_squares, positive, velocity_jump
from .strain_rate import as_tensor, deviator, strain_rate
from .weights import Straining, Weights

#: The pressure is corrected for skewness up to this share of the gap.
MOST_SKEW = 0.2
#: A layer that fills this share of its cells carries momentum as centrally as deep soil does.
LAYER = 0.1
#: The stress on a face, given its strain rate; both as in `strain_rate`.
Stress = Callable[[Face, Expr], Expr]


class Flow(NamedTuple):
    """A cell's unknowns, and the two fits to its neighbours' that the faces need."""

    velocity: Expr
    pressure: Expr
    gradient: Expr  #: of the velocity
    acceleration: Expr  #: by pressure and gravity


@dataclass(frozen=True)
class Frozen:
    """What stays fixed while velocity and pressure are solved for."""

    dt: Expr
    density: Expr
    old_density: Expr
    heavy_density: Expr  #: the least of any phase but the ambient fluid
    old_velocity: Expr
    load: Expr  #: buoyant weight and any other force on a unit of volume
    heads: Heads
    mass_flux: Expr  #: on faces
    weights: Weights
    straining: Straining
    bed: Expr  #: the unit normal of the bed on which a cell lies, or 0
    inverse_moments: Expr  #: of the velocity's fit
    outflow: Expr  #: the speed at which fluid is made to pass a side that is otherwise closed
    elastic_drop: Expr  #: the part of a face's drop in pressure that elastic soil already bears
    keeps_volume: bool


def pressure_drop(face: Face, p: Expr, frozen: Frozen | None = None) -> Expr:
    """J = p_P + head_P − p_N − head_N, or without `frozen` only the difference in pressure.

    It is zero at a wall. An open side has its pressure at the foot of the normal.
    """
    head_P, head_N = map(face.own, frozen.heads) if frozen else (0, 0)
    if face.interior:
        return head_P - head_N - face.jump(p)
    outside = face.boundary.pressure + dot(frozen.load, face.skewness) if frozen else 0
    return face.boundary.open * (p + head_P - outside)


def face_pressure(face: Face, flow: Flow, frozen: Frozen) -> Expr:
    """The mean pressure on a face. Within the mesh, it is left uncorrected for skewness."""
    drop = face.own(frozen.weights.share) * pressure_drop(face, flow.pressure, frozen)
    at_rest = face.P(flow.pressure) + face.own(frozen.heads.of_P)
    return at_rest - (drop if face.interior else _drop_in_P(face, flow, frozen))


def _drop_in_P(face: Face, flow: Flow, frozen: Frozen) -> Expr:
    """P's hydrostatic pressure at the centre of the face, less the pressure there."""
    weights, skewness = frozen.weights, face.skewness_up_to(MOST_SKEW)
    sideways = dot(face.blend(flow.acceleration, weights.of_N), skewness)
    drop = pressure_drop(face, flow.pressure, frozen)
    return face.own(weights.share) * drop + face.own(weights.reduced_density) * sideways


def pressure_gradient(test: Expr, geometry: Geometry, flow: Flow, frozen: Frozen) -> Form:
    """∇p − load, by Gauss's theorem, which conserves momentum.

    The fitted acceleration does not, and with it the velocity does not converge on triangles.
    """
    pushed = geometry.girth(geometry.centre) * test

    def push(face: Face) -> Expr:
        in_P = _drop_in_P(face, flow, frozen)
        in_N = pressure_drop(face, flow.pressure, frozen) - in_P
        if not face.interior:  # a loaded surface has the whole drop at its own radius
            in_P *= 1 + face.boundary.pressed * (
                geometry.girth(face.x) / geometry.girth(geometry.centre) - 1
            )
        return dot(face.n, face.share(in_P * face.P(pushed), in_N * face.N(pushed)))

    return -sum(push(face) * face.measure for face in geometry.faces)


def acceleration(
    geometry: Geometry, p: Expr, weights: Weights, test: Expr, frozen: Frozen | None = None
) -> Form:
    """(load − ∇p) / ρ in the cells, fitted to J / ρ_f: that is smooth across the surface."""

    def pushes(face: Face) -> tuple[Expr, Expr]:
        felt = frozen.straining.trust_P if frozen and not face.interior else 1
        return felt * face.own(weights.push_P), face.own(weights.push_N)

    return least_squares(geometry, lambda face: pressure_drop(face, p, frozen), test, trust=pushes)


def bed(geometry: Geometry, test: Expr) -> Form:
    """The vector area of each cell's faces on a bed."""
    face = geometry.faces[1]
    return face.boundary.bed * dot(face.n, test) * face.measure


def fits(geometry: Geometry, v: Expr, p: Expr, frozen: Frozen, tests: tuple[Expr, Expr]) -> Form:
    """The form whose assembly is the gradient and the acceleration of the `Flow` of v and p."""
    # Nothing viscous holds a cell to a bed. So div v = 0 gives the stretching across it.
    across = dot(frozen.bed, tests[0] * frozen.bed)
    test = tests[0] - across * ufl.Identity(geometry.dim)
    inverse, trust = frozen.inverse_moments, frozen.straining.trust
    gradient = least_squares(geometry, lambda face: velocity_jump(face, v), test, inverse, trust)
    if geometry.axisymmetric:
        gradient -= geometry.over_cells(v[0] / geometry.centre[0] * across / geometry.volume)
    return gradient + acceleration(geometry, p, frozen.weights, tests[1], frozen)


def inertia(test: Expr, geometry: Geometry, velocity: Expr, frozen: Frozen) -> Form:
    """ρ ∂v/∂t, by Euler's implicit rule."""
    change = frozen.old_density * (velocity - frozen.old_velocity) / frozen.dt
    return geometry.over_cells(dot(change, test))


def convection(test: Expr, geometry: Geometry, velocity: Expr, frozen: Frozen) -> Form:
    """div(ρ v⊗v) − v div(ρv), by a blend of upwind and central values."""
    v = velocity

    def carrying(face: Face) -> Expr:
        flux = face.own(frozen.mass_flux)
        rho_P, rho_N = face.P(frozen.density), face.N(frozen.density)
        # Across the surface a central value would hand the soil's momentum to the air, and within
        # the air it would defeat the linear solver once Δt has grown.
        heaviest = ufl.max_value(ufl.max_value(rho_P, rho_N), LAYER * frozen.heavy_density)
        carried = blended(face, flux, v, CENTRAL_SHARE * ufl.min_value(rho_P, rho_N) / heaviest)
        if not face.interior:
            carried += upstream(flux, 0 * v, face.boundary.velocity)
        leaving = dot(carried - face.P(v), face.P(test))
        return flux * face.share(leaving, -dot(carried - face.N(v), face.N(test)))

    return geometry.over_faces(carrying)


def sponge(test: Expr, geometry: Geometry, velocity: Expr, damping: Expr) -> Form:
    """A drag on upward motion, before a side that absorbs waves."""
    return geometry.over_cells(damping * velocity[geometry.dim - 1] * test[geometry.dim - 1])


def inertia_diagonal(geometry: Geometry, frozen: Frozen, damping: Expr, test: Expr) -> Form:
    """The diagonal of the three terms above, were all convection upwind."""

    def inflow(face: Face) -> Expr:
        flux = face.own(frozen.mass_flux)
        return face.share(positive(-flux) * face.P(test), positive(flux) * face.N(test))

    own = frozen.old_density / frozen.dt + damping
    return geometry.over_cells(own * test) + geometry.over_faces(inflow)


def face_strain_rate(face: Face, flow: Flow, frozen: Frozen) -> Expr:
    """That which the stress follows."""
    s = strain_rate(face, flow.velocity, flow.gradient, frozen.straining)
    return s if frozen.keeps_volume else deviator(s)


def traction(face: Face, stress: Expr) -> Expr:
    """The viscous force on P through a unit of the face's area."""
    return (1 - face.boundary.open) * dot(as_tensor(stress, face.geometry.dim), face.n)


def viscous_force(geometry: Geometry, stress: FaceTerm, test: Expr) -> Form:
    """div τ, and about an axis also −τ_θθ / r, averaged from the cell's faces."""
    force = geometry.divergence(lambda face: traction(face, stress(face)), test)
    if geometry.axisymmetric:
        for face in geometry.faces:
            hoop = as_tensor(stress(face))[2, 2]
            parts = face.share(face.gap_P * face.P(test[0]), face.gap_N * face.N(test[0])) / 2
            force -= 2 * ufl.pi * hoop * parts * face.measure
    return force


def viscous_stress(
    test: Expr, geometry: Geometry, flow: Flow, frozen: Frozen, stress: Stress
) -> Form:
    """−div τ, with τ = 2μD on the faces."""
    return -viscous_force(geometry, lambda f: stress(f, face_strain_rate(f, flow, frozen)), test)


def drag(geometry: Geometry, viscosity: FaceTerm, test: Expr) -> Form:
    """Σ μ A / (gap V): how hard a cell's neighbours resist its moving alone.

    In a flat cell each face counts as if it lay above. Stiff soil on a slippery bed, with air on
    top, would else seem so soft that Rhie-Chow's flux would strain it.
    """

    def hold(face: Face) -> Expr:
        reach = 1 if face.interior else face.boundary.rough / 2
        area = face.own(geometry.area)

        def on(side: Callable[[Expr], Expr]) -> Expr:
            along = area * geometry.girth(face.x) / (face.gap * side(geometry.volume))
            return side(test) * ufl.max_value(along, 1 / side(geometry.height) ** 2)

        return reach / area * ufl.inner(viscosity(face), face.share(on(face.P), on(face.N)))

    return sum(hold(face) * face.measure for face in geometry.faces)


def wall_force(face: Face, flow: Flow, frozen: Frozen, stress: FaceTerm) -> Expr:
    """The force on a boundary face, from pressure and viscous stress."""
    p = face_pressure(face, flow, frozen)
    area = face.geometry.area * face.geometry.girth(face.x)
    return area * (p * face.n - traction(face, stress(face)))
