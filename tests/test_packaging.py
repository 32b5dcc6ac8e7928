import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture
def clone(tmp_path):
    for name in ("dgvof", "forms", "meshes", "demos", "scripts"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=ignore)
    for name in ("pyproject.toml", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "README.md").touch()
    return tmp_path


def set_up(clone, python):
    command = ["bash", clone / "scripts/setup.sh"]
    environment = os.environ | {"PYTHON": python}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


def test_the_wheel_holds_every_source_and_data_file(clone):
    sources = {
        os.path.relpath(os.path.join(folder, name), clone)
        for folder, _, names in os.walk(clone / "dgvof", followlinks=True)
        for name in names
    }
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=clone, check=True, capture_output=True, timeout=120)
    with zipfile.ZipFile(next(clone.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("dgvof/")} == sources
    assert {"dgvof/forms/laws.py", "dgvof/demos/demo_bui.toml", "dgvof/py.typed"} <= sources


def test_set_up_without_a_usable_python_says_what_to_do(clone):
    job = set_up(clone, "false")
    assert job.returncode == 2
    assert "conda-forge" in job.stderr
    assert "spack install" in job.stderr


def test_set_up_never_deletes_a_venv_that_the_user_made(clone):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", clone / ".venv"], check=True)
    (clone / ".venv/mine").touch()
    job = set_up(clone, sys.executable)
    assert job.returncode == 2
    assert "your own .venv" in job.stderr
    assert (clone / ".venv/mine").exists()
