"""Run one case in a process of its own, and measure the whole of that process."""

import json
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

FLOW = "Velocity and pressure"
#: The events of PETSc into which that stage is divided.
EVENTS = {"KSPSolve": "Krylov", "PCSetUp": "factorising", "SNESFunctionEval": "law, residual"}


def timed(command: Sequence[Any], **options: Any) -> dict[str, float]:
    """Wall and CPU seconds of a command with its children, and the largest one's peak in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), **options)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    cpu = usage.ru_utime + usage.ru_stime
    return {"wall": time.perf_counter() - start, "cpu": cpu, "memory": usage.ru_maxrss / 1024}


def run(
    demo: str,
    keys: Mapping[str, Any] | None = None,
    ranks: int = 1,
    steps: int | None = None,
    env: Mapping[str, str] | None = None,
    profile: bool = False,
) -> dict[str, Any]:
    """The figures of a run without pictures: to its end, or for a number of steps."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    launcher = [shutil.which("mpirun", path=search), "-n", ranks] * (ranks > 1)
    with tempfile.TemporaryDirectory() as folder:
        task = json.dumps([demo, keys or {}, steps, profile, folder, time.time()])
        whole = timed(
            [*launcher, sys.executable, __file__, task], env={**os.environ, **(env or {})}
        )
        return whole | json.loads(Path(folder, "figures.json").read_text())


def _measure(
    demo: str, keys: dict, steps: int | None, profile: bool, folder: str, launched: float
) -> None:
    import dgvof

    from petsc4py import PETSc  # isort: skip (the DOLFINx wheel needs MPI loaded first)

    if profile:
        PETSc.Log.begin()
    comm, marks = PETSc.COMM_WORLD.tompi4py(), []
    take_step = dgvof.Simulation.step

    def step(simulation: dgvof.Simulation, until: float) -> dgvof.Step:
        marks.append(time.time())
        if steps is not None and len(marks) > steps:
            raise dgvof.Stopped("The benchmark has its steps.")
        return take_step(simulation, until)

    dgvof.Simulation.step = step
    case, out = dgvof.load_case(demo, {"output.plots": False} | keys), Path(folder, "results")
    with suppress(dgvof.Stopped):
        dgvof.simulate(case, out, quiet=True)
    memory = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    stages = _stages(Path(folder, "log")) if profile else {}
    if comm.rank > 0:
        return

    results = dgvof.load_results(out)
    figures = results.summary | {
        "memory": memory,
        "start": marks[0] - launched,
        "step": (marks[-1] - marks[0]) / max(len(marks) - 1, 1),
        "centroid": results.output()["centroid"][0],
        "stages": stages,
    }
    Path(folder, "figures.json").write_text(json.dumps(figures))


def _stages(log: Path) -> dict[str, float]:
    """The seconds in each stage of a step, from what -log_view would print. Collective."""
    from petsc4py import PETSc

    viewer = PETSc.Viewer().createASCII(str(log))
    PETSc.Log.view(viewer)
    viewer.destroy()
    found = re.findall(r"^ *[1-9]\d*: +(.+): (\S+) ", log.read_text(), re.MULTILINE)
    stages = {name: float(seconds) for name, seconds in found}
    if FLOW in stages:
        for event, name in EVENTS.items():
            seconds = PETSc.Log.Event(event).getPerfInfo(PETSc.Log.Stage(FLOW).id)["time"]
            stages[f"{FLOW}: {name}"] = seconds
            stages[FLOW] -= seconds
        stages[f"{FLOW}: Jacobian, set-up"] = stages.pop(FLOW)
    return stages


if __name__ == "__main__":
    _measure(*json.loads(sys.argv[1]))
