"""The value that a flux carries through a face."""

import ufl
from ufl import dot
from ufl.core.expr import Expr

from .geometry import Face
from .operators import norm

#: The paper's share of central differencing in momentum and displacement.
CENTRAL_SHARE = 0.7


def upstream(flux: Expr, if_forward: Expr, if_backward: Expr) -> Expr:
    return ufl.conditional(ufl.gt(flux, 0), if_forward, if_backward)


def upwind(face: Face, flux: Expr, field: Expr) -> Expr:
    """First order and bounded. What enters from outside carries nothing, unless it is a lake's."""
    beyond = face.N(field) if face.interior else face.boundary.absorbing * field
    return upstream(flux, face.P(field), beyond)


def blended(face: Face, flux: Expr, field: Expr, central: Expr = CENTRAL_SHARE) -> Expr:
    """Upwind with a share of central differencing."""
    value = upwind(face, flux, field)
    return value + central * (face.interpolate(field) - value) if face.interior else value


def quick(face: Face, flux: Expr, field: Expr, gradient: Expr) -> Expr:
    """Leonard's QUICK, with the upwind cell's gradient in place of a second upwind cell."""
    value = upwind(face, flux, field)
    if not face.interior:
        return value
    forward = dot(face.P(gradient), face.r_P) / 2 + face.jump(field) / 4
    backward = -dot(face.N(gradient), face.r_N) / 2 - face.jump(field) / 4
    return value + upstream(flux, forward, backward)


def compression(face: Face, flux: Expr, fraction: Expr, gradient: Expr) -> Expr:
    """A flux of soil up its own gradient, |flux| c (1 − c), which keeps the surface sharp."""
    slope, c = face.mean(gradient), face.mean(fraction)
    cosine = dot(slope, face.n) / (norm(slope) + 1e-8 / face.gap)
    return abs(flux) * cosine * c * (1 - c)
