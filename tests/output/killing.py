"""Kill a real run with SIGKILL at seeded moments, and resume it each time. Run by test_restarts.

Each job is a fork of this process, which spares it the seconds that importing takes.
"""

import os
import random
import signal
import sys
import threading
import time

import numpy as np

from dgvof import load_case, load_results, simulate
from dgvof.results import vtu

KILLS = 20


def job(case, seconds, steps):
    """Resume, and die `seconds` after the given number of steps; for none, after the start."""
    kill = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGKILL))
    taken = 0

    def count(_):
        nonlocal taken
        taken += 1
        if taken == steps:
            kill.start()
        elif taken > steps + 1:  # on a machine that has sped up, do not run out of steps
            kill.join()

    def spot_first_write(event, arguments):
        if event == "os.rename" and "summary.json" in str(arguments[0]) and not kill.ident:
            kill.start()

    sys.setswitchinterval(1e-5)
    if not steps:
        sys.addaudithook(spot_first_write)
    simulate(case, "killed", resume=True, callback=count, quiet=True)


def check_that_it_opens(whole):
    results = load_results("killed")
    assert results.times == whole.times[: len(results.times)]
    assert len(results.history.get("t", [])) >= results.summary["steps"]
    for t in results.times:
        np.testing.assert_allclose(results.profile(t), whole.profile(t), atol=1e-3)
        assert results.surface(t)
        assert len(results.fields(t).cells) == whole.summary["cells"]
    if results.times:
        for frame in range((results.folder / "fields.pvd").read_text().count("<DataSet")):
            vtu.read_frame(results.folder / "fields", frame)


def main():
    settings = {"mesh.cells": [18, 6], "time.end": 2.0, "time.every": 0.04, "output.plots": False}
    case = load_case("demo_phi25", settings | {"output.checkpoint_minutes": 1e-12})
    marks = []
    whole = simulate(case, "whole", quiet=True, callback=lambda _: marks.append(time.monotonic()))
    a_step = float(np.median(np.diff(marks)))
    dice = random.Random(7)
    for _ in range(KILLS):
        moment = dice.uniform(0, a_step), dice.choice([0, 1, 1, 2])
        if (child := os.fork()) == 0:
            try:
                job(case, *moment)
            finally:
                os._exit(1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        if os.path.exists("killed/summary.json"):
            check_that_it_opens(whole)
    simulate(case, "killed", resume=True, quiet=True)


if __name__ == "__main__":
    main()
