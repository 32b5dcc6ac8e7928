"""What a run costs. Each run is a process of its own, without pictures, on compiled forms.

    python benchmarks/bench.py [PART ...]

The default part is `peer`; `all` runs every part. Keep the machine otherwise idle.
"""

import sys
import tempfile

import dgvof  # isort: skip (it sets the number of threads before NumPy is loaded)

import interfoam
from probe import run


def grid(columns: int) -> dict[str, list[int]]:
    return {"mesh.cells": [columns, columns // 3]}


def peer() -> None:
    """demo_bingham on 150 × 50 cells and one core, against interFoam at Δt = 5e-4 s."""
    runs = {"dgvof": run("demo_bingham", grid(150))}
    if interfoam.is_installed():
        runs["interFoam"] = interfoam.run(dgvof.load_case("demo_bingham", grid(150)), 5e-4)
    refined = run("demo_bingham", grid(300), ranks=2)["centroid"]
    print("code        steps  CPU (s)  peak (MB)  centroid x (m)  error (m)")
    for name, one in runs.items():
        row = "{0:10} {steps:6} {cpu:8.1f} {memory:10.0f} {centroid:15.4f} {1:+10.4f}"
        print(row.format(name, one["centroid"] - refined, **one))
    print(f"The error is against dgvof on 300 × 100 cells, {refined:.4f} m.")
    ours, theirs = runs["dgvof"], runs.get("interFoam")
    if theirs:
        cpu, memory = (theirs[key] / ours[key] for key in ("cpu", "memory"))
        print(f"interFoam over dgvof: {cpu:.1f} times the CPU, {memory:.2f} times the memory.")
    else:
        print("interFoam is not installed. On Debian: apt-get install openfoam")

    print("\nWhere dgvof's time goes, in a run with PETSc's log")
    ours = run("demo_bingham", grid(150), profile=True)
    rest = ours["wall"] - ours["start"] - sum(ours["stages"].values())
    for name, seconds in {"Start": ours["start"], **ours["stages"], "Output, exit": rest}.items():
        print(f"  {name:40} {seconds:6.2f} s {seconds / ours['wall']:4.0%}")


def ranks() -> None:
    """demo_cohesive on 300 × 100 cells."""
    for count in (1, 2):
        one = run("demo_cohesive", ranks=count)
        row = "{ranks} rank(s): {wall:.1f} s, {memory:.0f} MB, {steps} steps, x = {centroid:.4f} m"
        print(row.format(**one), f"({_iterations(one)})")


def simple() -> None:
    """paper_cohesive on 300 × 100 cells and one core, extrapolated from 200 steps."""
    case = dgvof.load_case("paper_cohesive")
    run("paper_cohesive", grid(12), steps=1)
    slow, fast = run("paper_cohesive", steps=200), run("demo_cohesive")
    whole = slow["step"] * case.time.end / case.time.step
    print(f"{slow['step']:.2f} s a step, {slow['nonlinear_iterations'] / 200:.1f} iterations in it")
    print(f"{whole / 3600:.1f} h against {fast['wall']:.1f} s: {whole / fast['wall']:.0f} times")


def size() -> None:
    """The first 20 steps of demo_cohesive on one core, as the cells grow."""
    for columns in (300, 522, 948):
        one = run("demo_cohesive", grid(columns), steps=20)
        row = "{cells:7,} cells: {step:.3f} s a step, {memory:.0f} MB, {0:.1f} kB a cell"
        print(row.format(1024 * one["memory"] / one["cells"], **one), f"({_iterations(one)})")


def start() -> None:
    """From the launch of demo_cohesive to its first step, on one core."""
    with tempfile.TemporaryDirectory() as cache:
        for state in ("an empty cache", "compiled forms"):
            seconds = run("demo_cohesive", steps=1, env={"DGVOF_CACHE_DIR": cache})["start"]
            print(f"{seconds:.1f} s with {state}")


def solid() -> None:
    """The first 2 steps of demo_3d on 257,346 cells and one core."""
    run("demo_3d", {"mesh.cells": [6, 6, 3]}, steps=1)
    one = run("demo_3d", {"mesh.cells": [87, 87, 34]}, steps=2)
    print("{step:.1f} s a step, {memory:.0f} MB".format(**one), f"({_iterations(one)})")


def _iterations(figures: dict) -> str:
    newton, linear = figures["nonlinear_iterations"], figures["linear_iterations"]
    return f"{newton / figures['steps']:.1f} Newton a step, {linear / newton:.1f} Krylov each"


PARTS = {part.__name__: part for part in (peer, ranks, simple, size, start, solid)}

if __name__ == "__main__":
    chosen = list(PARTS) if sys.argv[1:] == ["all"] else sys.argv[1:] or ["peer"]
    if not set(chosen) <= PARTS.keys():
        sys.exit(f"{__doc__}\n" + "\n".join(f"{n:8}{part.__doc__}" for n, part in PARTS.items()))
    run("demo_cohesive", grid(12), steps=1)
    for name in chosen:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()
