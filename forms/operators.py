"""Gradients in cells and on faces."""

from collections.abc import Callable

import ufl
from ufl import Form, dot, inner, outer
from ufl.core.expr import Expr

from .geometry import Face, Geometry

FaceTerm = Callable[[Face], Expr]
#: A face's weights in the least-squares fits of P and of N.
Trust = Callable[[Face], tuple[Expr, Expr]]


def clip(value: Expr, low: float = 0.0, high: float = 1.0) -> Expr:
    return ufl.min_value(ufl.max_value(value, low), high)


def positive(value: Expr) -> Expr:
    return ufl.max_value(value, 0.0)


def norm(value: Expr) -> Expr:
    return ufl.sqrt(inner(value, value))


def _equally(face: Face) -> tuple[Expr, Expr]:
    return 1, 1


def moments(geometry: Geometry, test: Expr, trust: Trust = _equally) -> Form:
    """M = Σ w d⊗d, the matrix of each cell's least-squares fit."""
    return _fitted_sum(geometry, lambda face: face.d, test, trust)


def least_squares(
    geometry: Geometry,
    jump: FaceTerm,
    test: Expr,
    inverse_moments: Expr | None = None,
    trust: Trust = _equally,
) -> Form:
    """G = (Σ w jump⊗d) M⁻¹: the cell gradient for which G·d best fits the jumps across faces.

    It is exact for linear fields. Another `trust` needs the inverse of its own `moments`.
    """
    inverse = geometry.inverse_moments if inverse_moments is None else inverse_moments
    return _fitted_sum(geometry, jump, dot(test, inverse), trust)


def _fitted_sum(geometry: Geometry, jump: FaceTerm, test: Expr, trust: Trust) -> Form:
    """Weigh a face by its part of each cell, A·gap_P, which makes the fit Gauss's on a box."""

    def term(face: Face) -> Expr:
        of_P, of_N = trust(face)
        both = face.share(of_P * face.gap_P * face.P(test), of_N * face.gap_N * face.N(test))
        return inner(outer(jump(face), face.d), both) / dot(face.d, face.d)

    return sum(term(face) * face.measure for face in geometry.faces)


def trust_by_density(density: Expr) -> Trust:
    """Discount lighter neighbours: the wind over a deposit must not strain its surface."""

    def trust(face: Face) -> tuple[Expr, Expr]:
        if not face.interior:
            return 1, 1
        ratio = face.N(density) / face.P(density)
        return ufl.min_value(ratio, 1), ufl.min_value(1 / ratio, 1)

    return trust


def velocity_jump(face: Face, v: Expr) -> Expr:
    """The jump that a cell's gradient sees. Sliding on a Coulomb wall does not strain the cell."""
    return face.jump(v) + face.boundary.velocity_jump(face.P(v), face.n, face.boundary.wall)


def face_gradient(face: Face, v: Expr, smooth: Expr) -> Expr:
    """∇v = Ḡ + (v_N − v_P − Ḡd) ⊗ n / gap, where Ḡ = `smooth` is interpolated from the cells."""
    n, side = face.n, face.boundary
    if face.interior:
        return smooth + outer(face.jump(v) - dot(smooth, face.d), n) / face.gap
    along = ufl.Identity(len(n)) - outer(n, n)
    stretching = (1 - side.rough) * along * smooth * along
    return stretching + outer(side.velocity_jump(v, n, side.rough), n) / face.gap
