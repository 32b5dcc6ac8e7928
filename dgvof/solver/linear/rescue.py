"""A direct solve, for a system of Newton's method on which GMRES gave up.

The preconditioner does not know that stiff soil turns and bends freely, so a rigid body in motion
can defeat it.
"""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from dgvof.errors import InputError
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Unknowns
from dgvof.solver.linear.jacobian import Formed

#: The largest region that is factorised, in 2-D and in 3-D.
MOST_CELLS = {2: 100_000, 3: 5_000}


class Rescue:
    """Most runs never need it, so its forms are compiled at the first call."""

    def __init__(self, region: Region, jacobian: Callable[[], Formed]) -> None:
        self._make, self._unknowns = jacobian, Unknowns(region)
        self._jacobian: Formed | None = None

    def __call__(self, weights: np.ndarray, b: PETSc.Vec, x: PETSc.Vec) -> bool:
        """Overwrite x with the solution, if one can be had. Collective."""
        unknowns, region = self._unknowns, self._unknowns.region
        if region.layout.size > MOST_CELLS[region.dim]:
            return False
        try:
            self._jacobian = jacobian = self._jacobian or self._make()
        except InputError:  # a cluster's node may have no compiler
            return False
        if unknowns.have_lapsed():
            self._solution = unknowns.own(x.duplicate())
            self._solver = unknowns.own(PETSc.KSP().create(unknowns.comm))
            self._solver.setOptionsPrefix("rescue_")
            self._solver.setOperators(jacobian.set_up(unknowns))
            self._solver.setFromOptions()
        jacobian.update(weights)
        self._solver.solve(b, self._solution)
        if solved := self._solver.getConvergedReason() > 0:
            self._solution.copy(x)
        return solved
