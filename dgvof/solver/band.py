"""The band: the soil and a margin round it, where nearly all the work is done."""

import numpy as np

from dgvof.forms.mixture import TRACE
from dgvof.fv.grid import Grid
from dgvof.fv.region import Region

#: Layers of cells that a band needs round the soil: the first moves with the soil, and the second
#: lets the ambient fluid give way.
MARGIN = 2
#: Further layers in a new band, so that it lasts some steps.
SPARE = 2


def follow_soil(grid: Grid, fraction: np.ndarray, band: Region | None) -> Region:
    """The same band while it fits the soil; else a new one. Traces wait for its return."""
    needed = grid.widen(fraction > TRACE, MARGIN)
    if band is not None and not grid.maximum(needed > band.inside):
        return band
    return grid.everywhere.restricted(grid.widen(needed, SPARE))
