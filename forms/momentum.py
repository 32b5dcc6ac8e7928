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

from .fluxes import CENTRAL_SHARE, blended
from .geometry import Face, Geometry
from .operators import FaceTerm, least_squares, trust_by_density, velocity_jump
from .strain_rate import as_tensor, strain_rate

#: The pressure is corrected for skewness up to this share of the gap.
MOST_SKEW = 0.2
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
    soil_density: Expr
    old_velocity: Expr
    load: Expr  #: buoyant weight and any other force on a unit of volume
    mass_flux: Expr  #: on faces
    inverse_moments: Expr  #: of the velocity's fit, which trusts by density


def face_density(face: Face, density: Expr) -> Expr:
    """The mean density along the line between the centres."""
    return (face.gap_P * face.P(density) + face.gap_N * face.N(density)) / face.gap


def pressure_drop(face: Face, p: Expr, load: Expr) -> Expr:
    """J = p_P − p_N + load_P·r_P + load_N·r_N; zero at a wall, and p_N = 0 beyond an open side."""
    from_P = face.P(p) + dot(face.P(load), face.r_P)
    if face.interior:
        return from_P - face.N(p) + dot(face.N(load), face.r_N)
    return face.boundary.open * from_P


def _share_of_P(face: Face, density: Expr) -> Expr:
    """The part of the drop that falls on P: its share of the mass between the centres."""
    return face.gap_P * face.P(density) / (face.gap * face_density(face, density))


def face_pressure(face: Face, p: Expr, density: Expr, load: Expr) -> Expr:
    """The pressure where d crosses the face."""
    hydrostatic = face.P(p) + dot(face.P(load), face.r_P)
    return hydrostatic - _share_of_P(face, density) * pressure_drop(face, p, load)


def _drop_in_P(face: Face, flow: Flow, frozen: Frozen) -> Expr:
    """P's hydrostatic pressure at the centre of the face, less the pressure there."""
    rho = frozen.density
    reduced = face.P(rho) * face.N(rho) / face_density(face, rho)
    sideways = reduced * dot(face.by_mass(flow.acceleration, rho), face.skewness_up_to(MOST_SKEW))
    return _share_of_P(face, rho) * pressure_drop(face, flow.pressure, frozen.load) + sideways


def pressure_force(geometry: Geometry, flow: Flow, frozen: Frozen, test: Expr) -> Form:
    """load − ∇p by Gauss's theorem, which conserves momentum.

    The fitted acceleration does not, and with it the velocity does not converge on triangles.
    """
    pushed = geometry.girth(geometry.centre) * test

    def push(face: Face) -> Expr:
        in_P = _drop_in_P(face, flow, frozen)
        in_N = pressure_drop(face, flow.pressure, frozen.load) - in_P
        return dot(face.n, face.share(in_P * face.P(pushed), in_N * face.N(pushed)))

    return sum(push(face) * face.measure for face in geometry.faces)


def acceleration(geometry: Geometry, p: Expr, density: Expr, load: Expr, test: Expr) -> Form:
    """(load − ∇p) / ρ in the cells, fitted to J / ρ_f: that is smooth across the surface."""
    return least_squares(
        geometry, lambda face: pressure_drop(face, p, load) / face_density(face, density), test
    )


def fits(geometry: Geometry, v: Expr, p: Expr, frozen: Frozen, tests: tuple[Expr, Expr]) -> Form:
    """The form whose assembly is the gradient and the acceleration of the `Flow` of v and p."""
    trust = trust_by_density(frozen.density)
    gradient = least_squares(
        geometry, lambda face: velocity_jump(face, v), tests[0], frozen.inverse_moments, trust
    )
    return gradient + acceleration(geometry, p, frozen.density, frozen.load, tests[1])


def inertia(geometry: Geometry, v: Expr, frozen: Frozen, test: Expr) -> Form:
    """∂(ρv)/∂t + div(ρ v⊗v), less v times the balance of mass."""

    def convection(face: Face) -> Expr:
        flux = face.own(frozen.mass_flux)
        rho_P, rho_N = face.P(frozen.density), face.N(frozen.density)
        # Across the surface a central value would hand the soil's momentum to the air, and within
        # the air it would defeat the linear solver once Δt has grown.
        heaviest = ufl.max_value(ufl.max_value(rho_P, rho_N), frozen.soil_density)
        carried = blended(face, flux, v, CENTRAL_SHARE * ufl.min_value(rho_P, rho_N) / heaviest)
        leaving = dot(carried - face.P(v), face.P(test))
        return flux * face.share(leaving, -dot(carried - face.N(v), face.N(test)))

    change = frozen.old_density * (v - frozen.old_velocity) / frozen.dt
    return geometry.over_cells(dot(change, test)) + geometry.over_faces(convection)


def face_strain_rate(face: Face, flow: Flow, frozen: Frozen) -> Expr:
    return strain_rate(face, flow.velocity, flow.gradient, frozen.density)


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


def residual(geometry: Geometry, flow: Flow, frozen: Frozen, stress: Stress, test: Expr) -> Form:
    return (
        inertia(geometry, flow.velocity, frozen, test)
        - pressure_force(geometry, flow, frozen, test)
        - viscous_force(geometry, lambda f: stress(f, face_strain_rate(f, flow, frozen)), test)
    )


def drag(geometry: Geometry, viscosity: FaceTerm, test: Expr) -> Form:
    """Σ μ A / (gap V): how hard a cell's neighbours resist its moving alone."""

    def hold(face: Face) -> Expr:
        reach = 1 if face.interior else face.boundary.rough / 2
        per_volume = test / geometry.volume
        both = face.share(face.P(per_volume), face.N(per_volume))
        return reach * viscosity(face) / face.gap * both

    return geometry.over_faces(hold)


def wall_force(face: Face, flow: Flow, frozen: Frozen, stress: Stress) -> Expr:
    """The force on a boundary face, from pressure and viscous stress."""
    p = flow.pressure + dot(frozen.load, face.r_P + face.skewness) - _drop_in_P(face, flow, frozen)
    area = face.geometry.area * face.geometry.girth(face.x)
    return area * (p * face.n - traction(face, stress(face, face_strain_rate(face, flow, frozen))))
