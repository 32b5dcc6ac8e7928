"""A cylinder of sand: about its axis, as a quarter in 3-D, and by the law of Lube et al. (2004)."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dgvof.case import Case, load_case
from dgvof.measures.gauge import FRONT_SHARE
from dgvof.results.reading import Results
from dgvof.validation.topic import Check, Data, Evidence, Topic, near, percent_off

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUARTER = Path(__file__).parents[1] / "meshes" / "quarter_cylinder.geo"
RADIUS = HEIGHT = 0.1
#: Lube's run-out over the radius, for a = height / radius = 1.
LUBE = 1.24


def cases(quick: bool, data: Data) -> dict[str, Case]:
    column = load_case("demo_column")
    like_quarter = {"coarse": column.replace({"mesh.cells": [30, 12]})}
    if quick:
        return like_quarter
    sides = {"left": "slip", "front": "slip", "right": "open", "top": "open"}
    solid = {"mesh.file": QUARTER, "mesh.axisymmetric": False, "initial.region": "soil"}
    return like_quarter | {"quarter": column.replace(solid | {"boundary": sides}), "fine": column}


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    figure.set_size_inches(8, 3.4)
    axes, checks, run_outs = figure.subplots(), [], {}
    for name, run in evidence.runs.items():
        radius, depth = _by_radius(run)
        last = np.flatnonzero(depth > FRONT_SHARE * HEIGHT)[-1]
        toe = np.interp(FRONT_SHARE * HEIGHT, depth[[last + 1, last]], radius[[last + 1, last]])
        run_outs[name] = toe / RADIUS - 1
        label = f"{'3-D' if name == 'quarter' else 'axisymmetric'}, {run.summary['cells']:,} cells"
        bounds = near(LUBE, 5 if name == "fine" else 15)
        checks.append(
            Check(f"run-out, {label}", run_outs[name], "radii", f"{LUBE}, Lube", bounds=bounds)
        )
        axes.plot(radius, depth, label=label)
    if "quarter" in run_outs:
        difference = percent_off(run_outs["coarse"], run_outs["quarter"])
        label = "axisymmetric against 3-D, both in 1 cm cells"
        checks.append(Check(label, difference, "%", "0", bounds=(-5, 5)))
    axes.plot(RADIUS * (1 + LUBE), 0, "^", color="#c8003c", clip_on=False, label="Lube's toe")
    axes.set(xlim=(0, 0.27), ylim=(0, 0.11), aspect="equal", xlabel="r (m)", ylabel="depth (m)")
    axes.legend(frameon=False)
    return checks


def _by_radius(results: Results) -> tuple[np.ndarray, np.ndarray]:
    """The depth, as a mean over rings one cell wide where the run is 3-D."""
    *position, depth = results.profile().T
    if len(position) == 1:
        return position[0], depth
    inside = np.isfinite(results.bed[:, -1])
    ring = (np.hypot(*position) // 0.01).astype(int)[inside]
    rings, counts = np.unique(ring, return_counts=True)
    return 0.01 * (rings + 0.5), np.bincount(ring, depth[inside])[rings] / counts


TOPIC = Topic(cases, judge)
