"""One equation of a segregated method."""

import numpy as np
import ufl
from dolfinx import fem

from dgvof.fv.assembly import Kernel, Sum
from dgvof.fv.fields import rows
from dgvof.fv.grid import Grid
from dgvof.fv.unknowns import Unknowns, solve


class Equation:
    """A residual on the whole mesh, and one scalar matrix for all of its components."""

    def __init__(
        self, grid: Grid, unknowns: Unknowns, prefix: str, residual: ufl.Form, matrix: ufl.Form
    ) -> None:
        self._unknowns, self._form = unknowns, Kernel(grid, matrix)
        self._residual = fem.Function(residual.arguments()[0].ufl_function_space())
        self._sum = Sum(grid, self._residual, residual)
        self.matrix, self._x, self._b = unknowns.matrix(), unknowns.vector(), unknowns.vector()
        self._solver = unknowns.solver(prefix, self.matrix)
        #: Of all solves so far.
        self.linear_iterations = 0

    def assemble(self) -> None:
        """Bring the matrix up to date."""
        self._form.into_matrix(self.matrix, self._unknowns.region)

    def residuals(self) -> np.ndarray:
        """A row for each component, with an entry for each of this rank's own cells."""
        self._sum(self._unknowns.region)
        return rows(self._residual)[: self._unknowns.count].T

    def cancel(self, residual: np.ndarray) -> np.ndarray:
        """The change of one component that would cancel its residual, if the matrix were exact."""
        self._b.array[:] = residual
        solve(self._solver, self._b, self._x)
        self.linear_iterations += self._solver.getIterationNumber()
        return -self._x.array_r

    def improve(self, field: fem.Function) -> None:
        """Apply that change to every component of the field."""
        rows(field)[: self._unknowns.count] += np.transpose(
            list(map(self.cancel, self.residuals()))
        )
        field.x.scatter_forward()
