"""Reading and writing rows of a table that is spread over the ranks."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from mpi4py import MPI


class Link:
    """Access to the rows with some global `numbers`, where each rank holds the next `held` rows.

    Making one and all its methods are collective. Tables of one call are of one type, and travel
    together.
    """

    def __init__(self, comm: MPI.Comm, held: int, numbers: np.ndarray) -> None:
        self.comm = comm
        #: The rows of this rank's share that any rank has access to.
        self.rows = numbers
        if comm.size == 1:
            return
        ends = np.cumsum(comm.allgather(held))
        holders = np.searchsorted(ends, numbers, side="right")
        self._order = np.argsort(holders, kind="stable")
        self._back = np.empty_like(self._order)
        self._back[self._order] = np.arange(len(numbers))
        self._asked = np.bincount(holders, minlength=comm.size).tolist()
        self._given = comm.alltoall(self._asked)
        asked_of_us = exchange(comm, numbers[self._order], self._asked, self._given)
        self.rows = asked_of_us - (ends[comm.rank] - held)

    def fetch(self, *tables: np.ndarray) -> Sequence[np.ndarray]:
        """The linked rows of each table."""
        return self.deliver(*(table.take(self.rows, axis=0) for table in tables))

    def deliver(self, *values: np.ndarray) -> Sequence[np.ndarray]:
        """The holders' values for their `rows`, as the ranks that asked get them."""
        if self.comm.size == 1:
            return values
        rows = exchange(self.comm, _joined(values), self._given, self._asked)
        return _split(rows.take(self._back, axis=0), values)

    def store(self, tables: Sequence[np.ndarray], values: Sequence[np.ndarray]) -> None:
        """Set the linked rows of each table."""
        for table, part in zip(tables, self.send(*values), strict=True):
            table[self.rows] = part

    def send(self, *values: np.ndarray) -> Sequence[np.ndarray]:
        """The values for the linked rows as their holders get them, in the order of `rows`."""
        if self.comm.size == 1:
            return values
        rows = _joined(values).take(self._order, axis=0)
        return _split(exchange(self.comm, rows, self._asked, self._given), values)


def matching(
    count: int, source: Link, offered: np.ndarray, target: Link
) -> tuple[np.ndarray, Link]:
    """Two links read a table of `count` rows. Where do the target's rows lie among the source's?

    Returns those that do, and a link to them. `offered` masks the source's rows. Collective.
    """
    comm, numbers = cast(MPI.Intracomm, source.comm), np.full(count, -1)
    own = (comm.exscan(len(offered)) or 0) + np.arange(len(offered))
    source.store([numbers], [np.where(offered, own, -1)])
    (found,) = target.fetch(numbers)
    return np.flatnonzero(found >= 0), Link(comm, len(offered), found[found >= 0])


def exchange(comm: MPI.Comm, rows: np.ndarray, sent: list[int], received: list[int]) -> np.ndarray:
    """Send each rank in turn that many of the rows. Returns those that arrive. Collective."""
    arrived = np.empty((sum(received), *rows.shape[1:]), rows.dtype)
    width = rows.shape[1] if rows.ndim > 1 else 1
    comm.Alltoallv((rows, [n * width for n in sent]), (arrived, [n * width for n in received]))
    return arrived


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([part if part.ndim > 1 else part[:, None] for part in parts], axis=1)


def _split(rows: np.ndarray, like: Sequence[np.ndarray]) -> list[np.ndarray]:
    if len(like) == 1:
        return [rows]
    parts, start = [], 0
    for table in like:
        end = start + (table.shape[1] if table.ndim > 1 else 1)
        parts.append(rows[:, start:end] if table.ndim > 1 else rows[:, start])
        start = end
    return parts
