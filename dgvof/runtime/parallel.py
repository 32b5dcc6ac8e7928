"""Work that may fail on some ranks, without leaving the others waiting."""

from __future__ import annotations

import pickle
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from dgvof.errors import InputError, SolverError, Stopped

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")


def on_root(comm: MPI.Comm, function: Callable[..., T], *args: Any) -> T:
    """Call `function(*args)` on rank 0; every rank returns its result or raises its exception."""
    if comm.size == 1:
        return function(*args)
    packed = on_each(comm, lambda: None if comm.rank else pickle.dumps(function(*args)))
    return pickle.loads(comm.bcast(packed))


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


def abort(status: int) -> None:
    """End every rank after an error that struck only some, for which the others would wait."""
    from mpi4py import MPI

    sys.stdout.flush()
    time.sleep(0.5)  # the launcher drops what it has not yet forwarded
    MPI.COMM_WORLD.Abort(status)


def reaches_all(comm: MPI.Comm, error: BaseException | None) -> bool:
    """Whether all ranks are leaving a block alike, so that it may end with collective work."""
    return comm.size == 1 or isinstance(error, InputError | SolverError | Stopped | None)


def _portable(error: Exception) -> Exception:
    """The exception itself if it survives the trip to another rank, or else its message."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
