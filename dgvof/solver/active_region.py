"""The active region: the soil, any water, and a margin. A step solves nothing else."""

import numpy as np
from mpi4py import MPI

from dgvof.forms.mixture import has_soil
from dgvof.fv.region import Region
from dgvof.solver.state import State

#: Layers of cells round the soil that it may enter before the region moves on.
SPARE = 1
#: Further layers, into which it can flow during the last step before that.
MARGIN = 1
#: These suffice for soil below this Courant number.
USUAL_COURANT = 0.6


class ActiveRegion:
    """Moves a region after the soil. Unless it is `narrow`, it is the whole grid."""

    def __init__(self, region: Region, state: State, narrow: bool, fed: np.ndarray) -> None:
        """`fed` masks the cells into which soil may enter from outside."""
        self._region, self._narrow, self._fed = region, narrow, fed
        self._fraction, self._range = state.tables["fraction"][:, 0], state.tables["range"][:, 0]
        self._water = state.tables.get("water")
        self._covered = np.zeros(region.grid.cell_count, dtype=bool)

    def follow(self, reach: int = 0) -> bool:
        """Make room for the soil to move `reach` cells beyond the usual. True if the region moved.

        Traces that it leaves behind wait for its return. Collective.
        """
        grid = self._region.grid
        if self._narrow:
            filled = self._fraction if self._water is None else self._fraction + self._water[:, 0]
            soil = grid.widen(has_soil(filled) | self._fed, reach)
            if self._anywhere(soil > (self._range > 0)):
                self._range[:] = grid.widen(soil, SPARE)
        else:
            self._range[:] = 1
        wanted = self._range > 0
        if self._region.layout.number and not self._anywhere(wanted != self._covered):
            return False
        self._covered = wanted
        self._region.move(grid.widen(wanted, MARGIN * self._narrow))
        return True

    def _anywhere(self, mask: np.ndarray) -> bool:
        return self._region.comm.allreduce(bool(mask.any()), MPI.LOR)
