import os
import subprocess
import sys
from pathlib import Path

import pytest

import dgvof
from dgvof.runtime.environment import LAUNCHERS, THREAD_COUNTS, prepare, refuse_lone_copies

ROOT = Path(__file__).parents[2]


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, timeout=60
    )


def test_every_public_name_exists():
    assert dgvof.laws.State is dgvof.State
    assert all(getattr(dgvof, name).__name__.endswith(name) for name in dgvof.__all__)
    assert not hasattr(dgvof, "simulat")


def test_reading_a_case_loads_nothing_heavy():
    job = python("import dgvof, sys; dgvof.load_case('demo_bui'); print(*sys.modules)")
    loaded = set(job.stdout.split())
    assert "mpi4py.MPI" in loaded
    assert not loaded & {"dolfinx", "ufl", "scipy", "matplotlib", "vtkmodules", "gmsh"}


def test_one_thread_a_rank_unless_the_user_chose(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    prepare()
    assert [os.environ[name] for name in THREAD_COUNTS] == ["1", "1", "1"]

    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "4", "UCX_TLS": "all"})
    prepare()
    assert os.environ == {"OMP_NUM_THREADS": "4", "UCX_TLS": "all"}


@pytest.mark.parametrize("variable", LAUNCHERS)
def test_lone_copies_are_refused(monkeypatch, capsys, variable):
    monkeypatch.setattr(os, "environ", {variable: "4"})
    refuse_lone_copies(4)
    with pytest.raises(SystemExit, match="2"):
        refuse_lone_copies(1)
    assert f"{variable}=4" in capsys.readouterr().err


def test_one_rank_inside_a_larger_slurm_step_is_allowed(monkeypatch, capsys):
    monkeypatch.setattr(os, "environ", {"PMI_SIZE": "1", "SLURM_STEP_NUM_TASKS": "8"})
    refuse_lone_copies(1)
    assert capsys.readouterr().err == ""


def test_open_mpis_launcher_is_explained_before_mpich_aborts():
    from mpi4py import MPI

    if MPI.get_vendor()[0] != "MPICH":
        pytest.skip("needs MPICH")
    job = python("import dgvof", OMPI_COMM_WORLD_SIZE="2", PMIX_RANK="0")
    assert job.returncode == 2
    assert "does not match MPICH" in job.stderr


@pytest.mark.parametrize("module", ["mpi4py", "dolfinx"])
def test_a_missing_dolfinx_is_explained(module):
    job = python(
        f"import sys; sys.modules['{module}'] = None\n"
        "from dgvof.cli import main; sys.exit(main(['run', 'demo_bui']))"
    )
    assert job.returncode == 2
    assert "make setup" in job.stderr
    assert "Traceback" not in job.stderr
