"""Batch jobs on a real SLURM. Only `make test-slurm` collects these, and starts one for them."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from dgvof import load_results, simulate
from dgvof.cli import main

NAME = "dam's $(touch spilt) 50%"
CASE = """
extends = "demo_phi25"
mesh.cells = [18, 6]
soil.law = "slow.py:drucker_prager"
time = { end = 0.8, step = 0.01, every = 0.2 }
output.plots = false
"""
# The first job must outlast SLURM's watch on the time limit, which looks every 30 s.
SLOW = """
import os, time
from dgvof.forms.laws import drucker_prager
from dgvof.solver.simulation import Simulation

first_job = "SLURM_JOB_ID" in os.environ and "SLURM_RESTART_COUNT" not in os.environ
if first_job and Simulation.step.__name__ == "step":
    step = Simulation.step
    Simulation.step = lambda self, until: time.sleep(1) or step(self, until)
"""


def say(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def state(job):
    return dict(word.partition("=")[::2] for word in say("scontrol", "show", "job", job).split())


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, [log.read_text() for log in Path().glob("*.out")]
        time.sleep(0.5)


def ended(job):
    wait_until(lambda: job not in say("squeue", "--noheader", "--format=%i").split())
    return state(job)


def wait_for_a_step():
    history = Path("results", NAME, "history.csv")
    wait_until(lambda: history.exists() and history.read_text().count("\n") > 1)


def submit(*options, arguments=()):
    return say("sbatch", "--parsable", "--ntasks=2", *options, f"{NAME}.sbatch", *arguments)


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    assert "dgvof-test" in say("scontrol", "show", "config"), "this is a real cluster"
    monkeypatch.chdir(tmp_path)
    Path(f"{NAME}.toml").write_text(CASE)
    Path("slow.py").write_text(SLOW)
    assert main(["init", "--slurm", NAME]) == 0


def assert_finished_in_two_jobs(job):
    assert [ended(job)[key] for key in ("JobState", "Restarts")] == ["COMPLETED", "1"]
    log = Path(f"slurm-{job}.out").read_text()
    assert (log.count("Stopped by SIGUSR1"), log.count("Finished at t = 0.8")) == (1, 1)
    results, whole = load_results(Path("results", NAME)), simulate(f"{NAME}.toml", "whole")
    [restart] = results.summary["restarts"]
    assert (restart["ranks"], 0 < restart["t"] < 0.8) == (2, True)
    assert results.times == whole.times
    np.testing.assert_allclose(results.history["t"], whole.history["t"])
    travel = [np.ptp(run.history["centroid_x"]) for run in (results, whole)]
    assert travel[0] == pytest.approx(travel[1], rel=5e-3)
    assert not Path("spilt").exists()


def test_before_its_time_limit_a_job_stops_requeues_itself_and_finishes():
    assert_finished_in_two_jobs(submit("--time=1", "--signal=B:USR1@15"))


def test_mpirun_serves_as_well_as_srun():
    script = Path(f"{NAME}.sbatch")
    mpirun = f"launcher=('{Path(sys.executable).with_name('mpirun')}') #"
    script.write_text(script.read_text().replace("launcher=(", mpirun))
    job = submit()
    wait_for_a_step()
    say("scancel", "--batch", "--signal=USR1", job)
    assert_finished_in_two_jobs(job)


def test_a_cancelled_job_leaves_a_checkpoint_and_does_not_come_back():
    job = submit()
    wait_for_a_step()
    say("scancel", job)
    assert [ended(job)[key] for key in ("JobState", "Restarts")] == ["CANCELLED", "0"]
    assert load_results(Path("results", NAME)).status == "stopped"


def test_bad_input_fails_the_job_once():
    job = submit(arguments=["--set", "time.ned=1"])
    assert [ended(job)[key] for key in ("JobState", "ExitCode", "Restarts")] == [
        "FAILED",
        "2:0",
        "0",
    ]
    assert Path(f"slurm-{job}.out").read_text().count("Did you mean 'end'?") == 1
