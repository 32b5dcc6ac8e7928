"""Boundary conditions as data on the faces, so that changing a side compiles nothing."""

from typing import NamedTuple

from ufl import dot
from ufl.core.expr import Expr


class Boundary(NamedTuple):
    """On a boundary face one of the first four is 1. On an interior face everything is 0."""

    open: Expr  #: has a `pressure` and no shear; what flows in is ambient fluid at rest
    wall: Expr  #: no slip
    slip: Expr  #: no shear
    bed: Expr  #: sticks until the shear stress reaches that of its bed law
    pressure: Expr
    pressed: Expr  #: 1 where an open face is the soil's own, loaded surface, not an outlet
    velocity: Expr  #: of a wall or a bed, at the foot of the normal through the cell's centre
    gradient: Expr  #: of that velocity
    inflow: Expr  #: 1 on a wall through which soil enters
    absorbing: Expr  #: 1 on a slip wall that lets waves out
    rim: Expr  #: 1 where an open face is only the end of the part of the mesh that is solved

    @property
    def closed(self) -> Expr:
        """1 where nothing passes, unless it is made to."""
        return self.wall + self.slip + self.bed

    @property
    def rough(self) -> Expr:
        """1 where the side can carry shear."""
        return self.wall + self.bed

    def velocity_jump(self, v: Expr, n: Expr, gripping: Expr) -> Expr:
        """The side's velocity less the cell's: all of it where gripping, else its normal part."""
        if self is NO_BOUNDARY:
            return 0 * v
        jump = self.velocity - v
        return gripping * jump + (self.closed - gripping) * dot(jump, n) * n


NO_BOUNDARY = Boundary(*[0] * len(Boundary._fields))
