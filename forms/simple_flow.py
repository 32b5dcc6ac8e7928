"""Velocity and pressure by the paper's procedure.

Viscosity is evaluated in the cells and interpolated to the faces. An equation is solved for the
change that cancels its residual, with a matrix of upwind convection and compact diffusion alone.
Whatever else the residual holds is thereby a deferred correction.
"""

from typing import NamedTuple

from ufl import Form, dot
from ufl.core.expr import Expr

from . import momentum
from .geometry import Face, Geometry
from .laws import State
from .mixture import Mixture
from .momentum import Flow, Frozen
from .operators import face_gradient, positive
from .simple_transport import advection, inflow
from .strain_rate import as_tensor, as_vector
from .viscosity import Law, regularized, shear_rate


class Rheology(NamedTuple):
    """A cell's shear rate, and the mixture's viscosity at that rate."""

    shear_rate: Expr
    viscosity: Expr


def rheology(
    geometry: Geometry,
    law: Law,
    mixture: Mixture,
    c: Expr,
    flow: Flow,
    plastic_strain: Expr,
    x: Expr,
) -> Rheology:
    """μ = (1 − w) μ_ambient + w (μ_min + τ_y (1 − exp(−m γ̇)) / γ̇)."""
    s = as_vector(geometry, flow.gradient, flow.velocity[0] / geometry.centre[0])
    rate, pressure = shear_rate(s), positive(flow.pressure)
    state = State(
        pressure, rate, as_tensor(s) / 2, positive(plastic_strain), mixture.soil_density, x
    )
    plastic = positive(law(state)) / regularized(rate, mixture.regularization)
    return Rheology(rate, mixture.viscosity(c) + mixture.weight(c) * plastic)


def stress(viscosity: Expr) -> momentum.Stress:
    """The stress on a face. The paper does not say how it interpolates the cells' viscosity.

    A linear rule would let each rigid cell freeze its flowing neighbour.
    """
    return lambda face, s: face.in_series(viscosity) * s


def residual(geometry: Geometry, flow: Flow, frozen: Frozen, viscosity: Expr, test: Expr) -> Form:
    """ρ ∂v/∂t + ρ (v·∇)v − (load − ∇p) − div(2μD)."""
    v = flow.velocity

    def viscous(face: Face) -> Expr:
        gradient = face_gradient(face, v, face.interpolate(flow.gradient))
        hoop_rate = (1 - face.boundary.rough) * face.interpolate(v[0] / geometry.centre[0])
        return stress(viscosity)(face, as_vector(geometry, gradient, hoop_rate))

    return (
        geometry.over_cells(frozen.density * dot(v - frozen.old_velocity, test) / frozen.dt)
        + advection(geometry, frozen.mass_flux, v, test)
        - momentum.pressure_force(geometry, flow, frozen, test)
        - momentum.viscous_force(geometry, viscous, test)
    )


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
    return face.own(weights.density) / face.blend(frozen.density / stiffness, weights.say)


def oblique_flux(face: Face, acceleration: Expr, frozen: Frozen, stiffness: Expr) -> Expr:
    """What the first pressure correction leaves out, where d is not normal to the face."""
    force = face.own(frozen.weights.density) * face.blend(acceleration, frozen.weights.say)
    return dot(force, face.n - face.d / face.gap) / face.own(stiffness)
