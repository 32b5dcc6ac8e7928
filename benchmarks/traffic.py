"""Count what one rank communicates: through PETSc and through mpi4py."""

import pickle
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

from mpi4py import MPI

import dolfinx  # isort: skip (the DOLFINx wheel needs MPI loaded first)
from petsc4py import PETSc

COLLECTIVES = ("allreduce", "Allreduce", "bcast", "exscan", "gather", "allgather", "alltoall")
# Each of these is one reduction, which the total of -log_view misses under MPICH 5.
PRODUCTS = ("VecDot", "VecTDot", "VecMDot", "VecNorm")


class Traffic:
    """Running totals. MUMPS talks to MPI directly, so its messages are not among them."""

    def __init__(self) -> None:
        PETSc.Log.begin()
        self._event = PETSc.Log.Event("Traffic")
        self._counts: Counter[str] = Counter()
        #: The most bytes that this rank has put into one collective of mpi4py.
        self.largest = 0

    @contextmanager
    def watching(self, comm: MPI.Comm) -> Iterator[MPI.Comm]:
        """Yields `comm` as a communicator that counts its collectives, as every mesh's now does."""
        methods = {name: self._collective(getattr(MPI.Intracomm, name)) for name in COLLECTIVES}
        methods["Alltoallv"] = self._exchange(MPI.Intracomm.Alltoallv)
        counting = type("Counting", (MPI.Intracomm,), methods)
        counting.__module__ = MPI.__name__  # by which petsc4py knows a communicator
        of_mesh = property(lambda mesh: counting(mesh._cpp_object.comm))
        with ExitStack() as patches:
            patches.enter_context(mock.patch.object(dolfinx.mesh.Mesh, "comm", of_mesh))
            self._event.begin()
            patches.callback(self._event.end)
            yield counting(comm)

    def totals(self) -> Counter[str]:
        """The counts so far. Call it between steps, while `watching`."""
        self._event.end()
        petsc = self._event.getPerfInfo()
        self._event.begin()
        # Stages are numbered as they appear, so all of the solver's come before this one.
        stages = range(PETSc.Log.Stage("Beyond the solver's").id)
        products = sum(_calls(name, stage) for name in PRODUCTS for stage in stages)
        pressure = PETSc.Log.Stage("Pressure correction").id
        return self._counts + Counter(
            pressure_iterations=_calls("PCApply", pressure) - _calls("KSPSolve", pressure),
            petsc_reductions=products + petsc["numReductions"],
            # PETSc counts a message both where it is sent and where it is received.
            petsc_messages=petsc["numMessages"] / 2,
            petsc_kilobytes=petsc["messageLength"] / 2000,
        )

    def _collective(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def counted(comm: MPI.Comm, data: Any, *args: Any, **keywords: Any) -> Any:
            sent = args[0] if data is MPI.IN_PLACE else data
            self._counts["mpi4py_collectives"] += 1
            self.largest = max(self.largest, len(pickle.dumps(sent)))
            return method(comm, data, *args, **keywords)

        return counted

    def _exchange(self, method: Callable[..., None]) -> Callable[..., None]:
        def counted(*args: Any) -> None:
            self._counts["ghost_updates"] += 1
            method(*args)

        return counted


def _calls(event: str, stage: int) -> int:
    return PETSc.Log.Event(event).getPerfInfo(stage)["count"]
