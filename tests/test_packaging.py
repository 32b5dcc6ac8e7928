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
    for name in ("pyproject.toml", "environment.yml", "LICENSE"):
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


def stand_in(folder, name, script):
    (folder / name).write_text(f"#!/bin/bash\n{script}\n")
    (folder / name).chmod(0o755)


@pytest.mark.parametrize(
    ("has_dolfinx", "conda", "said"),
    [
        (True, "micromamba", "using the DOLFINx of python3"),
        (False, "micromamba", "conda-forge's DOLFINx with"),
        (False, "conda", "conda-forge's DOLFINx with"),
        (False, None, "third party's build"),
    ],
)
def test_set_up_takes_the_best_dolfinx_that_it_can(clone, has_dolfinx, conda, said):
    tools = clone / "tools"
    tools.mkdir()
    for name in ("bash", "dirname", "cat", "cksum", "rm", "mkdir", "touch"):
        (tools / name).symlink_to(shutil.which(name))
    # Set-up asks a Python for DOLFINx with a version, and whether it takes the wheel without one.
    stand_in(tools, "python3", f'[ "$1" != - ] || [ $# = 1 ] || {str(has_dolfinx).lower()}')
    if conda:
        stand_in(tools, conda, 'echo "$@" >asked; exit 1')
    command = [tools / "bash", clone / "scripts/setup.sh"]
    job = subprocess.run(command, env={"PATH": tools}, capture_output=True, text=True, timeout=60)
    assert said in job.stderr
    assert ("third party" in job.stderr) == (conda is None)
    if "conda-forge" in said:
        assert "--file environment.yml" in (clone / "asked").read_text()
