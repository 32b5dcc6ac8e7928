"""Give each rank an equal and compact share of some cells."""

import numpy as np
from mpi4py import MPI

# The planes are placed by this many cells, drawn at random.
_SAMPLE, _SAMPLE_A_PART = 20_000, 500
# How much the vertical extent counts. Flat cells couple strongly to those above and below.
_UPRIGHT = 0.3


def first_number(comm: MPI.Comm, count: int) -> int:
    """The global number of this rank's first item, where each rank has a `count` of them."""
    return MPI.Intracomm(comm).exscan(count) or 0


def destinations(
    comm: MPI.Comm,
    centres: np.ndarray,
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
    mine = bisect(comm, centres, comm.size)
    owners = np.concatenate(comm.allgather(mine))
    foreign = owners[neighbours] != mine[rows]
    ghosts = np.unique(np.column_stack([rows[foreign], owners[neighbours[foreign]]]), axis=0)
    cells, ranks = np.vstack([np.column_stack([local, mine]), ghosts]).T
    counts = np.bincount(cells, minlength=len(local))
    return ranks[np.argsort(cells, kind="stable")], np.concatenate([[0], np.cumsum(counts)])


def bisect(comm: MPI.Comm, centres: np.ndarray, parts: int) -> np.ndarray:
    """The part of each of this rank's cells, by recursive coordinate bisection. Collective."""
    owners = np.zeros(len(centres), dtype=np.int32)
    if parts == 1:
        return owners
    share = max(_SAMPLE, _SAMPLE_A_PART * parts) / max(comm.allreduce(len(centres)), 1)
    drawn = centres[np.random.default_rng(comm.rank).random(len(centres)) < share]
    dim = centres.shape[1]

    def share_out(cells: np.ndarray, sample: np.ndarray, ranks: range) -> None:
        if len(ranks) == 1 or not len(sample):
            owners[cells] = ranks[0]
            return
        # The plane leans a little, so that it can part cells that stand in a row.
        normal = 1e-4 ** np.arange(1, dim + 1)
        normal[np.argmax(sample.std(axis=0) * [*[1] * (dim - 1), _UPRIGHT])] = 1
        half, along = len(ranks) // 2, sample @ normal
        count = min(round(len(sample) * half / len(ranks)), len(sample) - 1)
        plane = np.sort(along)[max(count - 1, 0) : count + 1].mean()
        before = centres[cells] @ normal < plane
        share_out(cells[before], sample[along < plane], ranks[:half])
        share_out(cells[~before], sample[along >= plane], ranks[half:])

    share_out(np.arange(len(centres)), np.concatenate(comm.allgather(drawn)), range(parts))
    return owners
