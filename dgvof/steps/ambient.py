"""The thin ambient fluid outside the band."""

from typing import NamedTuple

from ufl.core.expr import Expr

from ..forms import momentum
from .assembly import Sum
from .fields import Record
from .medium import Medium
from .region import Region


class Sweep(NamedTuple):
    residual: Expr
    diagonal: Expr


class AmbientStep:
    """A momentum predictor with the old pressure; the pressure correction completes it."""

    def __init__(self, medium: Medium) -> None:
        self._medium, grid = medium, medium.grid
        self._sweep = Record(Sweep, grid.in_cells, residual=(grid.dim,))
        viscosity = medium.mixture.ambient_viscosity
        form = momentum.predictor(
            grid.geometry, medium.flow.fields, medium.frozen, viscosity, *self._sweep.tests
        )
        self._assemble = Sum(grid, self._sweep.function, form)

    def __call__(self, band: Region) -> None:
        self._assemble(self._medium.grid.everywhere)
        velocity = self._medium.flow["velocity"]
        velocity -= self._sweep["residual"] * (band.outside / self._sweep["diagonal"])
