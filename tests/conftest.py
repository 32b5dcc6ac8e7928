"""Fixtures for real MPI jobs and for the published data that the project does not ship."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dgvof  # noqa: F401  (prepares the environment before any test imports DOLFINx)

ROOT = Path(__file__).parent.parent


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "mpirun" in item.fixturenames:
            item.add_marker("ranks")


@pytest.fixture(scope="session")
def mpirun():
    """`mpirun(n, *python_args, cwd=None, timeout=120, env=None)` runs Python on n ranks.

    They find the launcher's process in the variable LAUNCHER.
    """
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    launcher = shutil.which("mpirun", path=search)

    def run(ranks, *python_args, cwd=None, timeout=120, env=None):
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")])),
            # Open MPI refuses root, and more ranks than cores, unless told otherwise.
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1",
            "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        }
        command = ["sh", "-c", 'LAUNCHER=$$ exec "$@"', "sh", launcher, "-n", str(ranks)]
        command += [sys.executable, *map(str, python_args)]
        with subprocess.Popen(
            command,
            cwd=cwd,
            env=environment | (env or {}),
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        ) as job:
            try:
                stdout, stderr = job.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                # mpirun passes SIGTERM on, and its ranks end when it does.
                job.terminate()
                try:
                    job.wait(5)
                finally:
                    job.kill()
                raise
        return subprocess.CompletedProcess(command, job.returncode, stdout, stderr)

    return run


@pytest.fixture(scope="session")
def data():
    """The folder that holds reference/ and inputs/."""
    folder = Path(os.environ.get("DGVOF_DATA", ROOT.parent / "shared")).absolute()
    if not any((folder / name).is_dir() for name in ("reference", "inputs")):
        pytest.skip(f"no published data in {folder}; set DGVOF_DATA to their folder")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write
