"""What the machine and the MPI launcher give a run: cores, and perhaps a terminal."""

import math
import os
import sys
from pathlib import Path

from mpi4py import MPI

from dgvof.runtime.notices import notice
from dgvof.runtime.wording import counted

LAUNCHERS = ("mpirun", "mpiexec", "hydra_pmi_proxy", "orterun", "orted", "prte")
CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def terminal_width() -> int | None:
    """The width of the terminal on which our output ends up; None if it goes elsewhere."""
    # Under mpirun a rank's stdout is a pipe or a pseudo-terminal, wherever mpirun's own leads.
    launcher = _launcher()
    try:
        if launcher is None:
            return os.get_terminal_size(sys.stdout.fileno()).columns or 80
        target = Path(f"/proc/{launcher}/fd/1")
        if not target.is_char_device():
            return None
        descriptor = os.open(target, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            return os.get_terminal_size(descriptor).columns or 80
        finally:
            os.close(descriptor)
    except (OSError, ValueError):
        return None


def warn_if_oversubscribed(comm: MPI.Comm) -> None:
    """Ranks spin while they wait, so sharing a core slows them many times over. Collective."""
    if comm.size == 1:
        return
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    ranks, cores = node.size, min(len(set().union(*node.allgather(_own_cores()))), _quota())
    node.Free()
    _, ranks, cores = comm.allreduce((ranks / cores, ranks, cores), op=max)
    if ranks > cores and comm.rank == 0:
        notice(
            f"{ranks} ranks share {counted(int(cores), 'core')} on one node. The cores are "
            f"oversubscribed, and the run will be faster with at most {cores} ranks a node."
        )


def _launcher() -> int | None:
    """The outermost process of the MPI launcher that started this one, where Linux can tell."""
    found, process = None, os.getppid()
    try:
        while True:
            name, _, rest = Path(f"/proc/{process}/stat").read_text().rpartition(")")
            if not name.partition("(")[2].startswith(LAUNCHERS):
                return found
            found, process = process, int(rest.split()[1])
    except OSError:
        return found


def _own_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _quota() -> float:
    """The cores' worth of time that a container is limited to."""
    try:
        allowed, period = map(int, CPU_QUOTA.read_text().split())
    except (OSError, ValueError):
        return math.inf
    return math.ceil(allowed / period)
