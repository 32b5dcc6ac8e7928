"""PETSc matrices of blocks, from the blocks that a kernel has assembled."""

import numpy as np
from petsc4py import PETSc

from dgvof.fv.assembly import Blocks
from dgvof.fv.unknowns import Unknowns


class BlockMatrix:
    """The matrix of some `blocks`, for as long as their region stays where it is.

    With `groups`, the global number of each local cell's group, a group's rows and columns are
    summed into one. Each rank has the next `count` groups, made of its own cells.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        blocks: Blocks,
        groups: np.ndarray | None = None,
        count: int | None = None,
        kind: str = PETSc.Mat.Type.BAIJ,
    ) -> None:
        self._blocks, layout = blocks, blocks.region.layout
        groups = layout.numbers if groups is None else groups
        count = layout.owned if count is None else count
        self._columns = columns = groups[layout.stencils].astype(PETSc.IntType)
        self._rows = np.ascontiguousarray(columns[:, 0])
        self._starts = np.arange(0, columns.size + 1, columns.shape[1], dtype=PETSc.IntType)

        first = layout.comm.exscan(count) or 0
        pairs = np.sort((self._rows[:, None].astype(np.int64) << 32 | columns).ravel())
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        rows, columns = (pairs >> 32) - first, (pairs & 0xFFFFFFFF) - first
        is_local = (columns >= 0) & (columns < count)
        room = [np.bincount(rows[part], minlength=count) for part in (is_local, ~is_local)]
        if kind != PETSc.Mat.Type.BAIJ:
            room = [blocks.width * each.repeat(blocks.height) for each in room]

        self.matrix = matrix = unknowns.own(PETSc.Mat().create(layout.comm))
        matrix.setSizes([(count * blocks.height, None), (count * blocks.width, None)])
        matrix.setBlockSizes(blocks.height, blocks.width)
        matrix.setType(kind)
        matrix.setPreallocationNNZ([each.astype(PETSc.IntType) for each in room] if count else 0)
        matrix.setOption(PETSc.Mat.Option.ROW_ORIENTED, False)
        matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, True)

    def fill(self) -> PETSc.Mat:
        """Take the blocks as they were last evaluated."""
        values = self._blocks.values.rows[: len(self._rows)]
        self.matrix.zeroEntries()
        self.matrix.setValuesBlockedIJV(self._starts, self._columns, values, True, self._rows)
        self.matrix.assemble()
        return self.matrix
