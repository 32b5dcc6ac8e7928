"""One equation of a segregated method."""

import numpy as np
import ufl

from dgvof.fv.assembly import Blocks, Sum
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.fv.unknowns import ScalarSystem


class Equation(ScalarSystem):
    """A residual, and one scalar matrix for all of its components."""

    def __init__(
        self,
        region: Region,
        prefix: str,
        residual: ufl.Form,
        matrix: ufl.Form,
        symmetric: bool = False,
    ) -> None:
        super().__init__(Blocks(region, matrix), prefix, symmetric)
        self._residual = region.in_cells(residual.arguments()[0].ufl_shape)
        self._sum = Sum(region, self._residual, residual, shared=False)

    def residual(self) -> Field:
        self._sum()
        return self._residual

    def change(self) -> np.ndarray:
        """What would cancel a scalar residual in the owned cells, if the matrix were exact."""
        return -self.solve(self.residual().array)
