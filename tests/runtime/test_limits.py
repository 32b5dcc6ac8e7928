"""Sizes past a limit are refused before they are tried."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from mpi4py import MPI

import dgvof
from dgvof.runtime import host

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "settings",
    [["mesh.cells=[5000,2000]"], ["mesh.cells=[1500,700]", "initial.box=[[0,0],[12,4]]"]],
    ids=["cells", "cells of soil"],
)
def test_a_mesh_beyond_the_process_s_own_memory(tmp_path, settings):
    command = [sys.executable, "-m", "dgvof", "run", "demo_phi25"]
    command += [f"--set={setting}" for setting in settings]
    job = subprocess.run(
        ["bash", "-c", 'ulimit -v 4000000; "$@"', "bash", *command],
        cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True,
        timeout=60,
    )  # fmt: skip
    assert job.returncode == 2, job.stderr
    assert "GB a rank, but each may take only" in job.stderr


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/job/memory.limit_in_bytes")],
)
def test_the_limit_of_any_cgroup_above_the_process_counts(tmp_path, monkeypatch, line, file):
    for name, text in [("cgroup", line), (file, "123000000"), ("job/step/memory.max", "max")]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(host, "PROCESS", tmp_path)
    monkeypatch.setattr(host, "CGROUPS", tmp_path)
    assert host.memory_for_each(MPI.COMM_SELF) == 123e6


@pytest.mark.parametrize("key", ["time.step", "time.courant"])
def test_a_run_that_would_never_end(tmp_path, key):
    with pytest.raises(dgvof.InputError, match=rf"{key}: the run would take .e\+1. steps"):
        dgvof.simulate(dgvof.load_case("demo_phi25", {key: 1e-11}), tmp_path)


def test_a_sweep_counts_its_values_before_it_lists_them(tmp_path):
    with pytest.raises(dgvof.InputError, match="at most 10,000 runs"):
        dgvof.sweep("demo_phi25", {"soil.cohesion": range(10**15)}, tmp_path)
