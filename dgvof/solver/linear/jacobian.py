"""The Jacobian of velocity and pressure, and the coarse level of its preconditioner."""

import numpy as np
from petsc4py import PETSc

from dgvof.fv.assembly import Kernel
from dgvof.fv.grid import Grid
from dgvof.fv.unknowns import Unknowns

#: The coarse level has one unknown for each cube of this many cells a side, or more cells if
#: there would otherwise be more than `COARSE_LIMIT` cubes: it is solved directly.
COARSENING = 4
COARSE_LIMIT = 4000
#: Up to this many cells each is a cube of its own: solving directly then costs no more.
DIRECT_LIMIT = 500


class Jacobian:
    """The residual reads each cell's `Flow`, which is a linear function of the unknowns.

    So the Jacobian is the product of two matrices with compact stencils: the residual's derivative
    by the flow, and `lift`, the flow's derivative by the unknowns. `matrix` has its rows
    multiplied by `weights`.
    """

    def __init__(
        self, grid: Grid, unknowns: Unknowns, by_flow: Kernel, lift: Kernel, weights: PETSc.Vec
    ) -> None:
        self._unknowns, self._by_flow_form, self._lift_form = unknowns, by_flow, lift
        self._weights, self._inverse_weights = weights, unknowns.own(weights.duplicate())
        size, own = grid.dim + 1, unknowns.own
        roomy = unknowns.matrix(size**2, size)
        roomy.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        lift.into_matrix(roomy, unknowns.region)
        self.lift = own(roomy.copy())  # which takes only the room that is used: a fifth in 3-D
        roomy.destroy()
        self.lift.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        # Entries that came out as zero will never be more than round-off.
        self.lift.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)

        self._by_flow = unknowns.matrix(size, size**2)
        by_flow.into_matrix(self._by_flow, unknowns.region)
        # Now that every entry has its place, adding a zero need not look for it.
        self._by_flow.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        self._product = own(self._by_flow.matMult(self.lift))
        self._product.setBlockSize(size)
        #: The same in blocks, on which ILU and products with vectors are twice as fast.
        self.matrix = self._product.convert(PETSc.Mat.Type.BAIJ, own(PETSc.Mat()))
        self._spread = _aggregates(grid, unknowns)
        self._coarse = own(self._product.ptap(self._spread))
        self._gather = own(self._spread.copy())
        self._weigh()

    def update_lift(self) -> None:
        """Follow a change of the density."""
        self._lift_form.into_matrix(self.lift, self._unknowns.region)

    def update(self) -> None:
        """Follow a change of the tangent."""
        self._by_flow_form.into_matrix(self._by_flow, self._unknowns.region)
        self._by_flow.matMult(self.lift, self._product)
        self._product.convert(PETSc.Mat.Type.BAIJ, self.matrix)
        self._product.ptap(self._spread, self._coarse)
        self._weigh()

    def give_coarse_level(self, preconditioner: PETSc.PC) -> None:
        if preconditioner.getType() == PETSc.PC.Type.MG:
            preconditioner.setMGInterpolation(1, self._spread)
            preconditioner.setMGRestriction(1, self._gather)
            preconditioner.getMGCoarseSolve().setOperators(self._coarse)

    def _weigh(self) -> None:
        """The coarse level sums the plain equations: only then do the inner forces cancel."""
        self.matrix.diagonalScale(self._weights)
        self._inverse_weights.array[:] = 1 / self._weights.array_r
        self._spread.copy(self._gather, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._gather.diagonalScale(self._inverse_weights)


def _aggregates(grid: Grid, unknowns: Unknowns) -> PETSc.Mat:
    """The matrix that spreads one value over each cube of a rank's cells."""
    cells, size = unknowns.region.cells, grid.dim + 1
    count, volume = grid.total(len(cells), grid.sizes[cells].sum())
    side = volume / max(count, 1) * max(COARSENING, (count / COARSE_LIMIT) ** (1 / grid.dim))
    cubes = np.floor(grid.centres[cells] / side).astype(np.int64)
    keys = cubes @ (2**20) ** np.arange(grid.dim) if count > DIRECT_LIMIT else cells
    names, cube = np.unique(keys, return_inverse=True)
    first = grid.comm.exscan(len(names)) or 0
    columns = ((first + cube[:, None]) * size + np.arange(size)).astype(PETSc.IntType).ravel()
    rows = np.arange(len(columns) + 1, dtype=PETSc.IntType)
    shape = (len(columns), None), (len(names) * size, None)
    csr = rows, columns, np.ones(len(columns))
    return unknowns.own(PETSc.Mat().createAIJ(shape, bsize=size, csr=csr, comm=grid.comm))
