"""The wall of demo_drum."""

import ufl
from ufl.core.expr import Expr


def spin(x: Expr, t: Expr) -> Expr:
    """A tenth of a radian a second about the origin, anticlockwise."""
    return 0.1 * ufl.as_vector([-x[1], x[0]])
