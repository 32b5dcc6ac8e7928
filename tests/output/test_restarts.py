"""The real solver, stopped or killed and then resumed, against a run that was left alone."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

from dgvof import Stopped, load_case, load_results, simulate

ROOT = Path(__file__).parents[2]
SETTINGS = {"mesh.cells": [30, 10], "time.end": 0.9, "time.every": 0.3, "output.plots": False}

# Open MPI's launcher follows SIGTERM with SIGKILL at once.
SIGNAL = "SIGUSR1" if MPI.get_vendor()[0] == "Open MPI" else "SIGTERM"
# The command line, whose launcher gets that signal as soon as the run has passed its first output.
SIGNALLED = f"""
import functools, os, signal, sys, time
from mpi4py import MPI
from dgvof import time_loop
from dgvof import cli

def signal_launcher(simulation):
    if simulation.time == 0.3 and simulation.comm.rank == 0:
        arrived = signal.getsignal(signal.{SIGNAL}).__self__
        os.kill(int(os.environ["LAUNCHER"]), signal.{SIGNAL})
        while not arrived._signal:
            time.sleep(0.01)

time_loop.simulate = functools.partial(time_loop.simulate, callback=signal_launcher)
sys.exit(cli.main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return simulate(load_case("demo_phi25", SETTINGS), tmp_path_factory.mktemp("whole"))


def travel(results):
    return results.output()["centroid"][0] - results.output(0)["centroid"][0]


def assert_same_run(resumed, whole):
    assert (resumed.status, resumed.times) == ("finished", whole.times)
    assert resumed.summary["steps"] == whole.summary["steps"] == len(resumed.history["t"])
    assert travel(resumed) == pytest.approx(travel(whole), rel=1e-3)
    np.testing.assert_allclose(resumed.history["t"], whole.history["t"], rtol=1e-3)
    assert resumed.summary["volume_error"] < 1e-10
    tables = [
        np.loadtxt(r.folder / "profile.csv", delimiter=",", skiprows=1) for r in (resumed, whole)
    ]
    np.testing.assert_allclose(*tables, atol=1e-3)
    for name in ("displacement", "plastic_strain"):
        np.testing.assert_allclose(
            resumed.fields()[name], whole.fields()[name], atol=3e-3, rtol=3e-3
        )


def test_a_stopped_run_ends_where_the_unbroken_one_does(whole, tmp_path):
    for _ in range(3):
        with pytest.raises(Stopped):
            simulate(whole.case, tmp_path, resume=True, max_minutes=0)
    assert_same_run(simulate(whole.case, tmp_path, resume=True), whole)


def test_a_signal_to_mpirun_exits_75_and_another_rank_count_goes_on(whole, mpirun, tmp_path):
    run = ["run", whole.folder, "--out", tmp_path, "--resume"]
    stopped = mpirun(2, "-c", SIGNALLED, *run)
    assert stopped.returncode == 75, stopped.stderr
    assert stopped.stderr.count(f"Stopped by {SIGNAL}") == 1
    assert load_results(tmp_path).summary["t"] == 0.3

    assert mpirun(3, "-m", "dgvof", *run, "--max-minutes", 0).returncode == 75
    resumed = simulate(whole.case, tmp_path, resume=True)
    assert [restart["ranks"] for restart in resumed.summary["restarts"]] == [3, 1]
    assert resumed.times == whole.times
    assert travel(resumed) == pytest.approx(travel(whole), rel=5e-3)
    assert resumed.summary["volume_error"] < 1e-10


@pytest.mark.slow
def test_twenty_kills_lose_and_double_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    script = [sys.executable, "-m", "tests.output.killing"]
    subprocess.run(script, cwd=tmp_path, check=True, timeout=600)
    killed = load_results(tmp_path / "killed")
    assert_same_run(killed, load_results(tmp_path / "whole"))
    assert len({restart["t"] for restart in killed.summary["restarts"]}) >= 5
    assert not list(killed.folder.rglob("*.partial"))
