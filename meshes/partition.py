"""Give each rank an equal share of the soil, which is costly, and of the air, which is cheap."""

import numpy as np
from mpi4py import MPI

_HALO_LAYERS = 2  # of air round the soil, which is solved together with it
_REACH = 0.25  # air within this share of the soil's size stays with the soil beside it


def destinations(
    comm: MPI.Comm,
    centres: np.ndarray,
    soil: np.ndarray,
    neighbours: np.ndarray,
    offsets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The ranks that get each of this rank's cells: its owner, then those that hold it as a ghost.

    `neighbours[offsets[i]:offsets[i + 1]]` are the global numbers of the cells next to cell i, and
    the result is ragged in the same way.
    """
    local = np.arange(len(centres))
    rows = np.repeat(local, np.diff(offsets))
    heavy = soil.copy()
    for _ in range(_HALO_LAYERS):
        heavy[rows[np.concatenate(comm.allgather(heavy))[neighbours]]] = True

    gathered = comm.gather((centres.astype(np.float32), heavy))
    owners = None
    if gathered is not None:
        all_centres, all_heavy = map(np.concatenate, zip(*gathered, strict=True))
        owners = bisect(all_centres, all_heavy, comm.size)
    owners = comm.bcast(owners)

    first = comm.scan(len(local)) - len(local)
    mine = owners[first + local]
    foreign = owners[neighbours] != mine[rows]
    ghosts = np.unique(np.column_stack([rows[foreign], owners[neighbours[foreign]]]), axis=0)
    cells, ranks = np.vstack([np.column_stack([local, mine]), ghosts]).T
    counts = np.bincount(cells, minlength=len(local))
    return ranks[np.argsort(cells, kind="stable")], np.concatenate([[0], np.cumsum(counts)])


def bisect(centres: np.ndarray, heavy: np.ndarray, parts: int) -> np.ndarray:
    """Each cell's part, by recursive coordinate bisection of the heavy and the light cells."""
    owners = np.zeros(len(centres), dtype=np.int32)
    if parts > 1:
        half = parts // 2
        first = _first_part(centres, heavy, half / parts)
        owners[first] = bisect(centres[first], heavy[first], half)
        owners[~first] = half + bisect(centres[~first], heavy[~first], parts - half)
    return owners


def _first_part(centres: np.ndarray, heavy: np.ndarray, share: float) -> np.ndarray:
    """Mark `share` of the heavy cells and of all cells."""
    soil, air = centres[heavy], centres[~heavy]
    soil_quota = round(share * len(soil))
    air_quota = round(share * len(centres)) - soil_quota
    first = np.zeros(len(centres), dtype=bool)
    pull = np.zeros(len(air))
    if len(soil):
        low, high = soil.min(axis=0), soil.max(axis=0)
        axis, margin = np.argmax(high - low), _REACH * np.max(high - low)
        order = np.argsort(soil[:, axis], kind="stable")
        first[np.flatnonzero(heavy)[order[:soil_quota]]] = True
        plane = soil[order[min(soil_quota, len(soil) - 1)], axis]
        near = np.all((air > low - margin) & (air < high + margin), axis=1)
        pull = near * np.where(air[:, axis] < plane, -1, 1)
    if len(air):
        order = np.lexsort([air[:, np.argmax(np.ptp(air, axis=0))], pull])
        first[np.flatnonzero(~heavy)[order[: max(air_quota, 0)]]] = True
    return first
