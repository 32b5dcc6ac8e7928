"""PETSc's matrices, vectors and solvers over the cells of a region, for as long as it stays."""

import numpy as np
from petsc4py import PETSc

from dgvof.errors import SolverError
from dgvof.fv.assembly import Blocks
from dgvof.fv.region import Region


class Unknowns:
    """Makes PETSc objects, and destroys them: Python cannot time that alike on all ranks."""

    def __init__(self, region: Region) -> None:
        self.region, self.comm = region, region.comm
        self._owned: list[PETSc.Object] = []

    def vector(self, size: int = 1) -> PETSc.Vec:
        return self.own(PETSc.Vec().createMPI((self.region.owned * size, None), size, self.comm))

    def own(self, handle: PETSc.Object) -> PETSc.Object:
        self._owned.append(handle)
        return handle

    def destroy(self) -> None:
        while self._owned:
            self._owned.pop().destroy()


class ScalarSystem(Unknowns):
    """A matrix with one unknown a cell and its solver. They follow the region as it moves."""

    def __init__(self, blocks: Blocks, prefix: str, symmetric: bool = False) -> None:
        super().__init__(blocks.region)
        self._blocks, self._prefix, self._symmetric = blocks, prefix, symmetric
        self._moves = -1
        #: Of all solves so far.
        self.iterations = 0

    def assemble(self) -> None:
        if self._moves != self.region.moves:
            self._set_up()
        self._blocks()
        self.matrix.setValuesCOO(self._blocks.values.rows[: self.region.owned].ravel())

    def solve(self, b: np.ndarray) -> np.ndarray:
        """The solution in the owned cells, until the next call. PETSc only notes a failure."""
        self._b.array[:] = b[: self.region.owned]
        self.solver.solve(self._b, self._x)
        self.iterations += self.solver.getIterationNumber()
        if (reason := self.solver.getConvergedReason()) < 0:
            names = {
                code: name
                for name, code in vars(PETSc.KSP.ConvergedReason).items()
                if name.isupper()
            }
            raise SolverError(f"the {self._prefix.rstrip('_')} solver ended with {names[reason]}")
        return self._x.array_r

    def _set_up(self) -> None:
        self.destroy()
        region, self._moves = self.region, self.region.moves
        columns = region.numbers[region.stencils].astype(PETSc.IntType)
        self.matrix = self.own(PETSc.Mat().create(self.comm))
        self.matrix.setSizes([(region.owned, None)] * 2)
        self.matrix.setType(PETSc.Mat.Type.AIJ)
        self.matrix.setPreallocationCOO(columns[:, 0].repeat(columns.shape[1]), columns.ravel())
        self.matrix.setOption(PETSc.Mat.Option.SPD, self._symmetric)
        self._x, self._b = self.vector(), self.vector()
        self.solver = self.own(PETSc.KSP().create(self.comm))
        self.solver.setOptionsPrefix(self._prefix)
        self.solver.setOperators(self.matrix)
        self.solver.setFromOptions()
