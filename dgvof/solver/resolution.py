"""Tell the user of a mesh that is too coarse for the soil."""

import numpy as np

from dgvof.runtime.notices import notice
from dgvof.solver.medium import Medium

#: The least share of a cell that the thickest soil should fill.
THINNEST = 0.1
#: The fewest cells that should hold soil, along each axis of the plan.
FEWEST = 4
#: A cell counts as full from this fraction.
FULL = 0.99


def notice_if_coarse(medium: Medium) -> None:
    """Collective."""
    region, case = medium.region, medium.case
    c, rim = medium.fraction.array[: region.owned], np.s_[region.interior :]
    fullest = region.maximum(c)
    sticks = region.geometry.boundary.wall.array[rim] * medium.surface.wetting.share_P.array[rim]
    cells, on_no_slip = region.total(float(np.sum(c > fullest / 100)), sticks.sum())
    if cells < FEWEST ** (region.dim - 1) and not case.periodic_axes:
        cause = f"only {cells:.0f} cells hold any, which cannot show its shape"
    elif fullest < THINNEST:
        cause = f"it fills at most {100 * fullest:.2g} % of a cell, so air and steps disturb it"
    elif fullest < FULL and on_no_slip:
        cause = "it fills no cell, so if it shears on its no-slip bed, its speed is only a guess"
    else:
        return
    notice(f"{case.source}: the mesh is too coarse for the soil: {cause}.", region.comm)
