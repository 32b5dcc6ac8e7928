"""The Euler-Almansi strain."""

import ufl
from ufl.core.expr import Expr

from .geometry import Geometry
from .operators import norm


def euler_almansi(displacement_gradient: Expr) -> Expr:
    """e = ½ (I − F⁻ᵀ F⁻¹), with F⁻¹ = I − ∇u."""
    identity = ufl.Identity(displacement_gradient.ufl_shape[0])
    inverse = identity - displacement_gradient
    return (identity - inverse.T * inverse) / 2


def soil_strain(geometry: Geometry, u: Expr, gradient: Expr, c: Expr) -> Expr:
    """‖e‖ below the surface, c = 0.5, and zero above it."""
    if geometry.axisymmetric:
        hoop = u[0] / geometry.centre[0]
        gradient = ufl.as_matrix([[*gradient[0, :], 0], [*gradient[1, :], 0], [0, 0, hoop]])
    return ufl.conditional(ufl.lt(c, 0.5), 0, norm(euler_almansi(gradient)))
