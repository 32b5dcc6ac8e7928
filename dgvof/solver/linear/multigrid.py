"""The levels of a multigrid preconditioner, each of which joins cubes of the one before."""

import math

import numpy as np
from petsc4py import PETSc

from dgvof.fv.assembly import Blocks
from dgvof.fv.matrices import BlockMatrix
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Unknowns

#: A cube is this many cells of the level before wide.
COARSENING = 4
#: About as many cubes as the coarsest level may have, in 2-D and in 3-D: it is solved directly.
COARSEST = {2: 6000, 3: 1500}


def level_count(cells: int, dim: int) -> int:
    return max(2, 1 + math.ceil(math.log(max(cells, 1) / COARSEST[dim], COARSENING**dim)))


class Levels:
    """The matrix of some blocks with its rows weighted, and its coarse versions.

    Those sum the plain equations, as only then do the forces within a cube cancel.
    """

    def __init__(self, unknowns: Unknowns, blocks: Blocks) -> None:
        self._unknowns, self._blocks = unknowns, blocks
        self._fine, self._coarse = BlockMatrix(unknowns, blocks), []
        self.matrix, self._weights = self._fine.matrix, unknowns.vector(blocks.height)

    def give_to(self, preconditioner: PETSc.PC) -> None:
        """Make as many coarse levels as it has, if it is PETSc's multigrid."""
        if preconditioner.getType() != PETSc.PC.Type.MG:
            return
        region, count = self._unknowns.region, preconditioner.getMGLevels()
        # Each group of the finer level is represented by one of its cells.
        members = np.arange(region.owned)
        of_cell = members
        for depth in range(1, count):
            keys = _cubes(region, COARSENING**depth)[members]
            _, chosen, joined = np.unique(keys, return_index=True, return_inverse=True)
            members, of_cell = members[chosen], joined[of_cell]
            first = region.comm.exscan(len(members)) or 0
            groups = np.empty(region.cell_count, dtype=np.int64)
            groups[: region.owned] = first + of_cell
            region.share_rows(groups)
            self._coarse.append(BlockMatrix(self._unknowns, self._blocks, groups, len(members)))
            preconditioner.getMGSmoother(count - 1 - depth).setOperators(self._coarse[-1].matrix)
            preconditioner.setMGInterpolation(count - depth, self._spread(first + joined, len(members)))
            if depth == 1:
                self._gather = self._spread(first + joined, len(members))
                preconditioner.setMGRestriction(count - 1, self._gather)

    def update(self, weights: np.ndarray) -> None:
        self._blocks()
        for level in (self._fine, *self._coarse):
            level.fill()
        if self._coarse:
            self._weights.array[:] = self._applied / weights.ravel()
            self._gather.diagonalScale(self._weights)
        self._weights.array[:] = self._applied = weights.ravel()
        self.matrix.diagonalScale(self._weights)

    _applied: np.ndarray | float = 1.0

    def _spread(self, groups: np.ndarray, count: int) -> PETSc.Mat:
        """The matrix that gives each member its group's value."""
        size, comm = self._blocks.height, self._unknowns.comm
        columns = (groups[:, None] * size + np.arange(size)).astype(PETSc.IntType).ravel()
        csr = np.arange(len(columns) + 1, dtype=PETSc.IntType), columns, np.ones(len(columns))
        shape = (len(columns), None), (count * size, None)
        return self._unknowns.own(PETSc.Mat().createAIJ(shape, csr=csr, comm=comm))


def _cubes(region: Region, across: int) -> np.ndarray:
    """A name for the cube of each owned cell, about that many of its widths a side.

    So flat cells are joined in whole columns, and the cubes of a graded mesh follow its grading.
    """
    geometry, owned = region.geometry, np.s_[: region.owned]
    plan = geometry.size.array[owned] ** region.dim / geometry.height.array[owned]
    widths = np.log2(plan) / (region.dim - 1)
    total, count = region.total(widths.sum(), len(widths))
    usual = total / max(count, 1)
    grades = np.round((widths - usual) / 2).clip(-7, 7)
    sides = across * 2 ** (usual + 2 * grades)
    cubes = np.floor(geometry.centre.rows[owned] / sides[:, None]).astype(np.int64)
    return cubes @ (2**19) ** np.arange(region.dim)[::-1] * 16 + grades.astype(np.int64)
