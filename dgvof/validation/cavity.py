"""The lid-driven cavity: Ghia, Ghia and Shin (1982), and for Bingham fluid Bleyer et al. (2015)."""

from typing import TYPE_CHECKING

import numpy as np

from dgvof.case import Case
from dgvof.results.reading import Results
from dgvof.validation.topic import MEASURED, Check, Data, Evidence, Topic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GHIA = "cavity/ghia1982_u_vertical_centreline.csv"
BLEYER = "cavity/bleyer2015_bingham_centreline_u.csv"
#: The column of Bleyer's table for each Bingham number, τ_y L / (μ U).
COLUMNS = {2: 2, 5: 3, 20: 4}
SOURCE = "github.com/pypr/pysph, ghia_cavity_data.py; github.com/bleyerj/dolfinx_optim, demos"


def cases(quick: bool, data: Data) -> dict[str, Case]:
    def cavity(density: float, strength: float, end: float, step: float) -> Case:
        """Of unit size, lid speed and viscosity, so that the density is the Reynolds number."""
        return Case(
            gravity=[0, 0],
            mesh={"size": [1, 1], "cells": [32, 32] if quick else [64, 64]},
            soil={"density": density, "law": "von_mises", "cohesion": strength, "min_viscosity": 1},
            ambient={"density": density},
            initial={"box": [[0, 0], [1, 1]]},
            boundary={"top": {"type": "wall", "velocity": [1, 0]}},
            time={"end": end, "step": step},
        )

    creeping = {f"Bn{number}": cavity(1e-3, number, 0.05, 0.01) for number in COLUMNS}
    return {"Re100": cavity(100, 0, 20, 0.25)} | creeping


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    bleyer = evidence.data.table(BLEYER, 5)
    published = {"Re100": (evidence.data.table(GHIA, 3)[:, :2], "Ghia et al.")} | {
        f"Bn{number}": (bleyer[:, [0, column]], "Bleyer et al.")
        for number, column in COLUMNS.items()
    }
    figure.set_size_inches(10, 3.4)
    checks = []
    for axes, name in zip(figure.subplots(1, 4, sharey=True), published, strict=True):
        (points, authors), (y, u) = published[name], _centre_line(evidence.runs[name])
        title, worst = f"{name[:2]} = {name[2:]}", abs(np.interp(points[:, 0], y, u) - points[:, 1])
        label = f"{title}: centre line, worst"
        checks.append(Check(label, 100 * worst.max(), "% of lid", authors, bounds=(0, 3)))
        axes.plot(u, y, color="black", label="computed")
        axes.plot(*points[:: 1 + len(points) // 30, ::-1].T, **MEASURED, label=authors)
        axes.set(xlabel="u / lid speed", ylabel="y / side", title=title)
        axes.label_outer()
        axes.legend(frameon=False, loc="lower right")
    return checks


def _centre_line(results: Results) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the two middle columns of cells, from the floor to the lid."""
    fields = results.fields()
    x, y, _ = fields.centres.T
    side = round(len(x) ** 0.5)
    u = np.empty((side, side))
    u[(x * side).astype(int), (y * side).astype(int)] = fields["velocity"][:, 0]
    middle = u[side // 2 - 1 : side // 2 + 1].mean(axis=0)
    return np.array([0, *(np.arange(side) + 0.5) / side, 1]), np.array([0, *middle, 1])


TOPIC = Topic(cases, judge, (GHIA, BLEYER), SOURCE)
