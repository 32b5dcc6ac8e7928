"""A pressure q on the ground: the force −q ∇c. Written as heads, an even one moves nothing."""

from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .momentum import Heads
from .surface import Wetting


def surcharge_heads(face: Face, q: Expr, c: Expr, wetting: Wetting) -> Heads:
    """It presses on a face's wet share. A cell's pressure holds it as far as that is soil."""
    wet = (1 - face.boundary.open) * wetting.share(face)
    return Heads(face.own(q) * (wet - face.P(c)), face.own(q) * (wet - face.N(c)))


def surcharge_force(geometry: Geometry, q: Expr, c: Expr, wetting: Wetting, test: Expr) -> Form:
    """On the soil in each cell. Of two cells, the fuller bears more of what acts between them."""

    def push(face: Face) -> Expr:
        of_P, of_N = surcharge_heads(face, q, c, wetting)
        if not face.interior:
            return face.boundary.open * of_P * dot(face.n, test)
        bearer = face.mean(c * test) / (face.mean(c) + 1e-30)
        return (of_P - of_N) * dot(face.n, bearer)

    return geometry.over_faces(push)
