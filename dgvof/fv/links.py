"""Reading and writing rows of a table that is spread over the ranks."""

from collections.abc import Sequence

import numpy as np
from mpi4py import MPI


class Link:
    """Access to the rows with some global `numbers`, where each rank holds the next `held` rows.

    Making one and all its methods are collective.
    """

    def __init__(self, comm: MPI.Comm, held: int, numbers: np.ndarray) -> None:
        self._comm = comm
        #: The rows of this rank's share that any rank has access to.
        self.rows = numbers
        if comm.size == 1:
            return
        ends = np.cumsum(comm.allgather(held))
        holders = np.searchsorted(ends, numbers, side="right")
        self._order = np.argsort(holders, kind="stable")
        self._asked = np.bincount(holders, minlength=comm.size)
        self._given = np.array(comm.alltoall(self._asked.tolist()))
        asked_of_us = exchange(comm, numbers[self._order], self._asked, self._given)
        self.rows = asked_of_us - (ends[comm.rank] - held)
        self._back = np.empty_like(self._order)
        self._back[self._order] = np.arange(len(numbers))

    def fetch(self, *tables: np.ndarray) -> list[np.ndarray]:
        """The linked rows of each table. All tables are of one type, and travel together."""
        parts = [table.take(self.rows, axis=0) for table in tables]
        if self._comm.size == 1:
            return parts
        rows = exchange(self._comm, np.column_stack(parts), self._given, self._asked)
        return _split(rows.take(self._back, axis=0), tables)

    def store(self, tables: Sequence[np.ndarray], values: Sequence[np.ndarray]) -> None:
        """Set the linked rows of each table."""
        for table, part in zip(tables, self.send(*values), strict=True):
            table[self.rows] = part

    def send(self, *values: np.ndarray) -> Sequence[np.ndarray]:
        """The values for the linked rows as their holders get them, in the order of `rows`."""
        if self._comm.size == 1:
            return values
        rows = np.column_stack(values).take(self._order, axis=0)
        return _split(exchange(self._comm, rows, self._asked, self._given), values)


def exchange(
    comm: MPI.Comm, rows: np.ndarray, sent: np.ndarray, received: np.ndarray
) -> np.ndarray:
    """Send each rank in turn that many of the rows. Returns those that arrive. Collective."""
    if comm.size == 1:
        return rows
    arrived = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
    width = rows.shape[1] if rows.ndim > 1 else 1
    comm.Alltoallv((np.ascontiguousarray(rows), sent * width), (arrived, received * width))
    return arrived


def _split(rows: np.ndarray, like: Sequence[np.ndarray]) -> list[np.ndarray]:
    parts, start = [], 0
    for table in like:
        end = start + (table.shape[1] if table.ndim > 1 else 1)
        parts.append(rows[:, start:end] if table.ndim > 1 else rows[:, start])
        start = end
    return parts
