"""The Jacobian of velocity and pressure, and the coarse level of its preconditioner."""

import numpy as np
import ufl
from petsc4py import PETSc

from dgvof.fv.assembly import Blocks
from dgvof.fv.fields import derivative
from dgvof.fv.product import Product
from dgvof.fv.unknowns import Unknowns
from dgvof.solver.medium import Medium

COARSENING = 4
COARSE_LIMIT = 4000
DIRECT_LIMIT = 500


class Jacobian:
    def __init__(self, medium: Medium, residual: ufl.Form, fits: ufl.Form) -> None:
        self._region = region = medium.region
        primal = medium.flow.velocity, medium.flow.pressure
        self._by_primal = Blocks(region, derivative(residual, primal))
        self._by_fits = Blocks(region, derivative(residual, medium.fits))
        #: Follow a change of the density.
        self.update_fits = Blocks(region, derivative(fits, primal), shared=True)
        self._product = Product(self._by_primal, self._by_fits, self.update_fits)

    def set_up(self, unknowns: Unknowns) -> None:
        self._product.set_up(unknowns)
        self.matrix = self._product.matrix
        self._spread = _aggregates(unknowns)
        self._gather = unknowns.own(self._spread.copy())
        self._coarse = None
        self._w = unknowns.vector(self._product.size)

    def update(self, weights: np.ndarray) -> None:
        """Follow a change of the tangent."""
        self._by_primal()
        self._by_fits()
        self._product.assemble(weights)
        self._w.array[:] = 1 / weights.ravel()
        self._spread.copy(self._gather, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._gather.diagonalScale(self._w)
        plain = self.matrix.convert("aij", PETSc.Mat())
        plain.diagonalScale(self._w)
        self._coarse = plain.ptap(self._spread)
        plain.destroy()

    def give_coarse_level(self, preconditioner: PETSc.PC) -> None:
        if preconditioner.getType() == PETSc.PC.Type.MG:
            preconditioner.setMGInterpolation(1, self._spread)
            preconditioner.setMGRestriction(1, self._gather)
            preconditioner.getMGCoarseSolve().setOperators(self._coarse)


def _aggregates(unknowns: Unknowns) -> PETSc.Mat:
    region = unknowns.region
    size, owned = region.dim + 1, region.owned
    count, volume = region.total(owned, region.geometry.size.array[:owned].sum())
    side = volume / max(count, 1) * max(COARSENING, (count / COARSE_LIMIT) ** (1 / region.dim))
    cubes = np.floor(region.geometry.centre.rows[:owned] / side).astype(np.int64)
    keys = cubes @ (2**20) ** np.arange(region.dim) if count > DIRECT_LIMIT else np.arange(owned)
    names, cube = np.unique(keys, return_inverse=True)
    first = region.comm.exscan(len(names)) or 0
    columns = ((first + cube[:, None]) * size + np.arange(size)).astype(PETSc.IntType).ravel()
    rows = np.arange(len(columns) + 1, dtype=PETSc.IntType)
    shape = (len(columns), None), (len(names) * size, None)
    csr = rows, columns, np.ones(len(columns))
    return unknowns.own(PETSc.Mat().createAIJ(shape, bsize=size, csr=csr, comm=region.comm))
