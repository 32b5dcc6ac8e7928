"""Velocity and pressure by the paper's procedure.

Viscosity is evaluated in the cells and interpolated to the faces. An equation is solved for the
change that cancels its residual, with a matrix of upwind convection and compact diffusion alone.
Whatever else the residual holds is thereby a deferred correction.
"""

from ufl import Form, dot
from ufl.core.expr import Expr

from . import momentum
from .conditions import Conditions
from .geometry import Face, Geometry
from .laws import Law, State
from .memory import Averages
from .mixture import Mixture
from .momentum import Flow, Frozen
from .operators import face_gradient, least_squares, positive, velocity_jump
from .simple_transport import advection, inflow
from .strain_rate import as_vector
from .viscosity import regularized, shear_rate, state_of


def cell_state(geometry: Geometry, flow: Flow, plastic_strain: Expr, **others: Expr) -> State:
    """In the cells."""
    s = as_vector(geometry, flow.gradient, flow.velocity[0] / geometry.centre[0])
    given = Conditions(1, positive(flow.pressure), flow.pressure)
    strain = {"plastic_strain": positive(plastic_strain)}
    return state_of(given, s, shear_rate(s), strain, velocity=flow.velocity, **others)


def rheology(law: Law, state: State, mixture: Mixture, c: Expr, m: Expr) -> Averages:
    """μ = (1 − w) μ_ambient + w (μ_min + τ_y (1 − exp(−m γ̇)) / γ̇)."""
    plastic = positive(law(state)) / regularized(state.shear_rate, m)
    return Averages(state.shear_rate, mixture.viscosity(c) + mixture.weight(c) * plastic)


def stress(viscosity: Expr) -> momentum.Stress:
    """The stress on a face. The paper does not say how it interpolates the cells' viscosity.

    A linear rule would let each rigid cell freeze its flowing neighbour.
    """
    return lambda face, s: face.in_series(viscosity) * s


def fits(geometry: Geometry, v: Expr, p: Expr, frozen: Frozen, tests: tuple[Expr, Expr]) -> Form:
    """As `momentum.fits`, but all neighbours count alike in the gradient."""
    gradient = least_squares(geometry, lambda face: velocity_jump(face, v), tests[0])
    return gradient + momentum.acceleration(geometry, p, frozen.weights, tests[1], frozen)


def inertia(test: Expr, geometry: Geometry, velocity: Expr, frozen: Frozen) -> Form:
    """ρ ∂v/∂t, with the new density."""
    change = frozen.density * (velocity - frozen.old_velocity) / frozen.dt
    return geometry.over_cells(dot(change, test))


def convection(test: Expr, geometry: Geometry, velocity: Expr, frozen: Frozen) -> Form:
    """ρ (v·∇)v, by a blend of upwind and central values."""
    return advection(geometry, frozen.mass_flux, velocity, test)


def viscous_stress(test: Expr, geometry: Geometry, flow: Flow, averages: Averages) -> Form:
    """−div(2μD), with the cells' μ in series."""
    v = flow.velocity

    def viscous(face: Face) -> Expr:
        gradient = face_gradient(face, v, face.interpolate(flow.gradient))
        hoop_rate = (1 - face.boundary.rough) * face.interpolate(v[0] / geometry.centre[0])
        return stress(averages.viscosity)(face, as_vector(geometry, gradient, hoop_rate))

    return -momentum.viscous_force(geometry, viscous, test)


def implicit_part(
    geometry: Geometry, frozen: Frozen, viscosity: Expr, axis: Expr, change: Expr, test: Expr
) -> Form:
    """The matrix A_P, A_NB of the velocity along `axis`, which only slip and an axis single out."""

    def diffusion(face: Face) -> Expr:
        held = face.boundary.wall + 2 * face.boundary.slip * dot(axis, face.n) ** 2
        difference = -face.jump(change) if face.interior else held * change
        return face.in_series(viscosity) * difference / face.gap

    own = frozen.density / frozen.dt
    if geometry.axisymmetric:
        own += 2 * viscosity * (axis[0] / geometry.centre[0]) ** 2
    return (
        geometry.over_cells(own * change * test)
        + inflow(geometry, frozen.mass_flux, change, test)
        + geometry.divergence(diffusion, test)
    )


def face_stiffness(face: Face, frozen: Frozen, stiffness: Expr) -> Expr:
    """1 / (1 / A_P)_f, interpolated as the velocity is."""
    weights = frozen.weights
    return face.own(weights.density) / face.blend(frozen.density / stiffness, weights.of_N)


def oblique_flux(face: Face, acceleration: Expr, frozen: Frozen, stiffness: Expr) -> Expr:
    """What the first pressure correction leaves out, where d is not normal to the face."""
    force = face.own(frozen.weights.density) * face.blend(acceleration, frozen.weights.of_N)
    return dot(force, face.n - face.d / face.gap) / face.own(stiffness)
