"""What must be settled before NumPy, MPI and DOLFINx are loaded."""

import functools
import importlib.util
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Where each launcher tells a process how many it started, and which of them this one is.
LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}


def prepare() -> None:
    """Choose safe defaults, and load MPI: the DOLFINx wheel cannot find it for itself."""
    if not any(name in os.environ for name in THREAD_COUNTS):
        # The ranks already fill the cores.
        os.environ.update(dict.fromkeys(THREAD_COUNTS, "1"))
    if importlib.util.find_spec("dolfinx_solver"):
        # The wheel's MPICH fails on some hosts while it probes for faster networks.
        os.environ.setdefault("UCX_TLS", "self,sm,tcp")
    try:
        if "OMPI_COMM_WORLD_SIZE" in os.environ and "mpi4py.MPI" not in sys.modules:
            _start_under_open_mpi()
        importlib.import_module("mpi4py.MPI")
    except (ImportError, RuntimeError):
        return  # cases can still be read, and whatever needs MPI will say that it is missing
    sys.excepthook = functools.partial(_end_all_ranks, sys.excepthook)


def _end_all_ranks(report: Callable[..., object], *error: Any) -> None:
    """A script's uncaught exception would leave the other ranks waiting until the time limit."""
    from mpi4py import MPI

    report(*error)
    running = MPI.Is_initialized() and not MPI.Is_finalized()
    if running and MPI.COMM_WORLD.size > 1 and not (sys.flags.inspect or hasattr(sys, "ps1")):
        sys.stdout.flush()
        time.sleep(0.5)  # the launcher drops what it has not yet forwarded
        MPI.COMM_WORLD.Abort(1)


def _start_under_open_mpi() -> None:
    """MPICH aborts on starting under Open MPI's launcher, so look before starting it."""
    import mpi4py

    initialize = mpi4py.rc.initialize
    mpi4py.rc(initialize=False, finalize=initialize)
    from mpi4py import MPI

    if "MPICH" in MPI.Get_library_version() and "--with-pmi=pmix" not in MPI.Get_library_version():
        _refuse_launcher("OMPI_COMM_WORLD_SIZE")
    if initialize:
        MPI.Init_thread()


def refuse_lone_copies(world_size: int) -> None:
    """Exit if a launcher started several processes, and each believes that it is alone."""
    # The innermost launcher decides: mpirun -n 1 may well run inside a larger SLURM step.
    variable = next((name for name in LAUNCHERS if name in os.environ), None)
    if variable and world_size == 1 and os.environ[variable] != "1":
        _refuse_launcher(variable)


def _refuse_launcher(variable: str) -> NoReturn:
    from mpi4py import MPI

    if os.environ.get(LAUNCHERS[variable], "0") != "0":
        time.sleep(2)  # the first to exit ends the job, so let process 0 speak first
        raise SystemExit(2)
    own = Path(sys.executable).with_name("mpirun")
    launcher = own if own.exists() else "the mpirun that belongs to that MPI"
    print(
        f"dgvof: this job's launcher ({variable}={os.environ[variable]}) does not match "
        f"{MPI.get_vendor()[0]}, the MPI that DOLFINx uses here, so its processes cannot work "
        f"together: each would run the whole case alone. Start the job with {launcher}, or give "
        f"srun the right --mpi option. If separate runs are meant, unset {variable}.",
        file=sys.stderr,
    )
    raise SystemExit(2)
