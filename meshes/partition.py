"""Give each rank an equal share of the soil, which is costly, and of the air, which is cheap."""

import numpy as np
from mpi4py import MPI

_HALO_LAYERS = 2  # of air round the soil, which is solved together with it
_REACH = 0.15  # air within this share of the soil's size stays with the soil beside it


def first_number(comm: MPI.Comm, count: int) -> int:
    """The global number of this rank's first item, where each rank has a `count` of them."""
    return MPI.Intracomm(comm).exscan(count) or 0


def destinations(
    comm: MPI.Comm,
    centres: np.ndarray,
    soil: np.ndarray,
    joined: np.ndarray,
    neighbours: np.ndarray,
    offsets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The ranks that get each of this rank's cells: its owner, then those that hold it as a ghost.

    `neighbours[offsets[i]:offsets[i + 1]]` are the global numbers of the cells next to cell i, and
    the result is ragged in the same way. The pairs of cells in `joined` are neighbours too.
    """
    local, first = np.arange(len(centres)), first_number(comm, len(centres))
    joined = np.vstack([joined, joined[:, ::-1]])
    joined = joined[np.isin(joined[:, 0], first + local)]
    rows = np.concatenate([np.repeat(local, np.diff(offsets)), joined[:, 0] - first])
    neighbours = np.concatenate([neighbours, joined[:, 1]])
    heavy = soil.copy()
    for _ in range(_HALO_LAYERS):
        heavy[rows[np.concatenate(comm.allgather(heavy))[neighbours]]] = True

    gathered = comm.gather((centres.astype(np.float32), heavy))
    owners = None
    if gathered is not None:
        all_centres, all_heavy = map(np.concatenate, zip(*gathered, strict=True))
        owners = bisect(all_centres, all_heavy, comm.size)
    owners = comm.bcast(owners)

    mine = owners[first + local]
    foreign = owners[neighbours] != mine[rows]
    ghosts = np.unique(np.column_stack([rows[foreign], owners[neighbours[foreign]]]), axis=0)
    cells, ranks = np.vstack([np.column_stack([local, mine]), ghosts]).T
    counts = np.bincount(cells, minlength=len(local))
    return ranks[np.argsort(cells, kind="stable")], np.concatenate([[0], np.cumsum(counts)])


def bisect(centres: np.ndarray, heavy: np.ndarray, parts: int) -> np.ndarray:
    """Each cell's part, by recursive coordinate bisection.

    A part is a piece of the heavy cells with the light ones near it, and a piece of the rest.
    """
    near = heavy
    if heavy.any():
        low, high = centres[heavy].min(axis=0), centres[heavy].max(axis=0)
        margin = _REACH * np.max(high - low)
        near = np.all((centres > low - margin) & (centres < high + margin), axis=1)
    owners = np.empty(len(centres), dtype=np.int32)

    def share_out(cells: np.ndarray, ranks: range) -> None:
        if len(ranks) == 1:
            owners[cells] = ranks[0]
            return
        half = len(ranks) // 2
        first = _first_part(centres[cells], heavy[cells], near[cells], half / len(ranks))
        share_out(cells[first], ranks[:half])
        share_out(cells[~first], ranks[half:])

    share_out(np.arange(len(centres)), range(parts))
    return owners


def _first_part(
    centres: np.ndarray, heavy: np.ndarray, near: np.ndarray, share: float
) -> np.ndarray:
    """Mark `share` of the heavy cells and of all cells."""
    soil, air = np.flatnonzero(heavy), np.flatnonzero(~heavy)
    along_soil, along_air = _along_longest(centres, heavy), _along_longest(centres, ~near)
    soil = soil[np.argsort(along_soil[soil], kind="stable")]
    soil_quota = round(share * len(soil))
    plane = along_soil[soil[soil_quota]] if soil_quota < len(soil) else np.inf
    # Near air before the plane is taken first, then far air, and near air beyond the plane last.
    turn = np.where(near, np.where(along_soil < plane, -1, 1), 0)
    air = air[np.lexsort([np.where(near, along_soil, along_air)[air], turn[air]])]
    first = np.zeros(len(centres), dtype=bool)
    first[soil[:soil_quota]] = True
    first[air[: round(share * len(centres)) - soil_quota]] = True
    return first


def _along_longest(centres: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Every cell's coordinate along the axis in which the chosen ones spread most."""
    return centres[:, np.argmax(centres[chosen].var(axis=0)) if chosen.any() else 0]
