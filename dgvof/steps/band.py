"""The band: the soil and a margin round it, where nearly all the work is done."""

import numpy as np

from .grid import Grid
from .region import Region

#: Cells with less soil than this count as empty. What they hold stays until the band returns.
TRACE = 1e-4
#: Layers of cells that the band keeps round the soil.
MARGIN = 2


def follow_soil(grid: Grid, fraction: np.ndarray, band: Region | None) -> Region:
    """The same band while it fits the soil; else a new one, with a layer to spare."""
    needed = fraction > TRACE
    for _ in range(MARGIN):
        needed = grid.widen(needed)
    if band is not None:
        owned = needed[: grid.owned]
        missing, wanted, held = grid.total(
            np.count_nonzero(owned > band.inside[: grid.owned]), owned.sum(), len(band.cells)
        )
        if not missing and held < 1.5 * wanted:
            return band
    return grid.everywhere.restricted(grid.widen(needed))
