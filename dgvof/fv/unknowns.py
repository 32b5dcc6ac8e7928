"""PETSc matrices and vectors over the cells of one region."""

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from dgvof.errors import SolverError
from dgvof.fv.fields import rows
from dgvof.fv.grid import Grid
from dgvof.fv.region import Region


def solve(solver: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
    """PETSc only notes a failure; this raises it."""
    solver.solve(b, x)
    if solver.getConvergedReason() < 0:
        names = {
            code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()
        }
        name = solver.getOptionsPrefix().rstrip("_")
        raise SolverError(f"the {name} solver ended with {names[solver.getConvergedReason()]}")


class Unknowns:
    """Numbers a region's cells from zero. Assembly skips what involves any other cell."""

    def __init__(self, grid: Grid, region: Region) -> None:
        self.region, self.comm, self.count = region, grid.comm, len(region.cells)
        self._stencil = grid.faces_per_cell + 1
        numbers = grid.in_cells().x
        numbers.array[:] = -1
        numbers.array[region.cells] = (self.comm.exscan(self.count) or 0) + np.arange(self.count)
        numbers.scatter_forward()
        self._numbers = numbers.array.astype(PETSc.IntType)
        self._owned: list[PETSc.Object] = []

    def matrix(self, height: int = 1, width: int = 1) -> PETSc.Mat:
        """Room for a block of this size between each cell and its neighbours."""
        matrix = self.own(PETSc.Mat().create(self.comm))
        matrix.setSizes(((self.count * height, None), (self.count * width, None)))
        matrix.setBlockSizes(height, width)
        matrix.setType(PETSc.Mat.Type.AIJ)
        matrix.setPreallocationNNZ((min(self._stencil, self.count) * width, self._stencil * width))
        maps = (PETSc.LGMap().create(self._numbers, size, self.comm) for size in (height, width))
        matrix.setLGMap(*map(self.own, maps))
        return matrix

    def vector(self, size: int = 1) -> PETSc.Vec:
        return self.own(PETSc.Vec().createMPI((self.count * size, None), size, self.comm))

    def solver(self, prefix: str, matrix: PETSc.Mat) -> PETSc.KSP:
        solver = self.own(PETSc.KSP().create(self.comm))
        solver.setOptionsPrefix(prefix)
        solver.setOperators(matrix)
        solver.setFromOptions()
        return solver

    def take(self, function: fem.Function) -> np.ndarray:
        """The function's rows in the order of the unknowns."""
        return rows(function).take(self.region.cells, axis=0)

    def put(self, function: fem.Function, values: np.ndarray) -> None:
        rows(function)[self.region.cells] = values.reshape(-1, rows(function).shape[1])
        function.x.scatter_forward()

    def own(self, handle: PETSc.Object) -> PETSc.Object:
        """Have a PETSc object destroyed with these unknowns: Python cannot time that alike on
        all ranks."""
        self._owned.append(handle)
        return handle

    def destroy(self) -> None:
        while self._owned:
            self._owned.pop().destroy()
