import pytest
from mpi4py import MPI

from dgvof import InputError, SolverError, Stopped
from dgvof.cli.failures import guarded

PROGRAM = """
import sys
from dgvof.cli.failures import guarded
from mpi4py import MPI

def command():
    if str(MPI.COMM_WORLD.rank) in sys.argv[1]:
        return 1 / 0
    return MPI.COMM_WORLD.allreduce(0)

sys.exit(guarded(command, MPI.COMM_WORLD))
"""


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (InputError("why"), 2),
        (SolverError("why"), 1),
        (Stopped("why"), 75),
        (PermissionError(13, "why", "results"), 2),
    ],
)
def test_a_foreseen_failure_is_one_line_and_its_status(capsys, error, status):
    def command():
        raise error

    assert guarded(command, MPI.COMM_SELF) == status
    [line] = capsys.readouterr().err.splitlines()
    assert "why" in line


@pytest.mark.parametrize("failing", ["1,2", "0,1,2"])
def test_an_unexpected_error_ends_every_rank_with_one_message(mpirun, failing):
    job = mpirun(3, "-c", PROGRAM, failing, timeout=50)
    assert job.returncode == 1
    assert job.stderr.count("ZeroDivisionError") == 1
