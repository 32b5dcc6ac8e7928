"""Work that one rank does for all, without leaving the others waiting when it fails."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")


def on_root(comm: MPI.Comm, function: Callable[..., T], *args: Any) -> T:
    """Call `function(*args)` on rank 0; every rank returns its result or raises its exception."""
    if comm.size == 1:
        return function(*args)
    if comm.rank != 0:
        result, error = pickle.loads(comm.bcast(None))
        if error is not None:
            raise error
        return result
    try:
        result = function(*args)
        message = pickle.dumps((result, None))
    except Exception as error:
        comm.bcast(pickle.dumps((None, _portable(error))))
        raise
    comm.bcast(message)
    return result


def on_each(comm: MPI.Comm, function: Callable[..., T], *args: Any) -> T:
    """Call `function(*args)` on every rank; if any fails, all raise the first one's exception."""
    failure = None
    try:
        result = function(*args)
    except Exception as error:
        failure = error
    first = comm.allreduce(comm.size if failure is None else comm.rank, op=min)
    if first == comm.size:
        return result
    shared = comm.bcast(failure and _portable(failure), root=first)
    raise failure if failure and comm.rank == first else shared


def _portable(error: Exception) -> Exception:
    """The exception itself if it survives the trip to another rank, or else its message."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
