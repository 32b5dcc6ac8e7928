"""What the preconditioner adds to the equations. It changes the cost of a solve, not its result."""

from ufl import Form
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import positive
from .weights import Weights

#: The share of that flux which is added. From a half to one, the iterations hardly differ.
SHARE = 0.7


def schur_complement(
    geometry: Geometry, p: Expr, weights: Weights, stiffness: Expr, test: Expr
) -> Form:
    """The flux that a pressure drives by moving the cells, where Rhie-Chow's term has less.

    A stiff cell beside a light one has next to no pressure in its own continuity equation. An
    incomplete factorisation would divide by that, and blow up.
    """

    def flux(face: Face) -> Expr:
        if not face.interior:
            return 0 * p
        of_N = face.own(weights.of_N)
        mobility = (1 - of_N) ** 2 / face.P(stiffness) + of_N**2 / face.N(stiffness)
        return -positive(SHARE * mobility - 1 / face.mean(stiffness)) * face.jump(p) / face.gap

    return geometry.divergence(flux, test)
