"""Sides that move along themselves, and sides through which soil is fed."""

from collections.abc import Callable
from typing import NamedTuple

import ufl
from ufl import dot
from ufl.core.expr import Expr

from .geometry import Face
from .surface import face_depth


class Motion(NamedTuple):
    """As in `Boundary`, and the speed at which fluid leaves."""

    velocity: Expr
    gradient: Expr
    inflow: Expr
    outflow: Expr


def sliding(face: Face, velocity: Callable[[Expr], Expr]) -> Motion:
    """Of a wall with that velocity at each place. So a rigid turn with the wall strains nothing."""
    foot = ufl.variable(face.geometry.centre + face.r_P)
    there = velocity(foot)
    return Motion(there, ufl.diff(there, foot), ufl.zero(), ufl.zero())


def feeding(
    face: Face, velocity: Callable[[Expr], Expr], level: Expr | None, aperture: Expr
) -> Motion:
    """Soil enters below the `level`. Above it, any soil in the face's `aperture` meets a wall."""
    share, dim = ufl.as_ufl(1), face.geometry.dim
    if level is not None:
        lift = ufl.variable(level - face.x[dim - 1])
        share = ufl.diff(face_depth(face, ufl.unit_vector(dim - 1, dim), lift), lift)
    moving, own = (
        share / ufl.max_value(ufl.max_value(share, aperture), 1e-9),
        sliding(face, velocity),
    )
    outflow = share * dot(velocity(face.x), face.n)
    return Motion(
        moving * own.velocity, moving * own.gradient, ufl.conditional(share > 0, 1, 0), outflow
    )
