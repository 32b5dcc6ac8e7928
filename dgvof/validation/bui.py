"""The collapse of aluminium bars, by Bui, Fukagawa, Sako and Ohno (2008)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dgvof.case import Case, load_case
from dgvof.results.misfit import misfit
from dgvof.validation import defects
from dgvof.validation.topic import MEASURED, Check, Data, Evidence, Topic, front, near

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SURFACE = "bui2008/experiment_final_surface.csv"
FAILURE_LINE = "bui2008/experiment_failure_line.csv"
SOURCE = "github.com/LandslideSIM/MaterialPointSolver.jl, docs/assets/data/2d_collapse_experiments"
#: From his bulk modulus of 0.7 MPa, at a Poisson's ratio of 0.3.
ELASTIC = {"soil.match": "shear_box", "soil.shear_modulus": 0.32e6}
#: He measured no dilation angle, so that takes the one value that needs no fit. It only informs.
SOILS: dict[str, dict[str, Any]] = {
    "paper": {"soil.match": "paper"},
    "shear_box": {"soil.match": "shear_box"},
    "elastic": ELASTIC,
    "dilating": ELASTIC | {"soil.dilation_angle": "associated"},
}


def cases(quick: bool, data: Data) -> dict[str, Case]:
    grid = {"mesh.cells": [90, 30]} if quick else {}
    return {name: load_case("demo_bui", grid | keys) for name, keys in SOILS.items()}


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    surface, slip = evidence.data.table(SURFACE, 2), evidence.data.table(FAILURE_LINE, 2)
    figure.set_size_inches(12, 3.8)
    checks = []
    for axes, (soil, run) in zip(figure.subplots(2, 2).flat, evidence.runs.items(), strict=False):
        cell = np.diff(run.bed[:2, 0])[0]
        creep = (front(run) - front(run, 2)) / cell
        of_slip = misfit(run, slip, quantity="failure_line")
        of_surface, toe, air = misfit(run, surface), surface[-1, 0], defects.trapped_air(run)
        found = {
            "surface, rms error": (1e3 * of_surface, "mm", "100 mm high", (0, 5)),
            "toe": (front(run), "m", f"{toe:.3g}, measured", near(toe, 10)),
            "failure line, rms error": (1e3 * of_slip, "mm", "100 mm high", (0, 10)),
            "front, 2 s to 20 s": (creep, "cells", "0", (-1, 1)),
            "trapped air": (100 * air, "%", "0", (0, 1)),
            "steps after 2 s": (sum(run.history["t"] > 2), "", "", (0, 100)),
        }
        is_guess = soil == "dilating"
        checks += [
            Check(f"{soil}: {name}", value, unit, reference, bounds=None if is_guess else bounds)
            for name, (value, unit, reference, bounds) in found.items()
        ]
        axes.plot(*run.profile().T, color="black", label="surface")
        for number, line in enumerate(run.failure_line()):
            axes.plot(*line.T, color="#0050c8", label=None if number else "failure line")
        axes.plot(*surface.T, **MEASURED, label="measured surface")
        axes.plot(*slip.T, **MEASURED | {"marker": "x"}, label="measured failure line")
        axes.set(xlim=(0, 0.55), ylim=(0, 0.12), aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.set_title(f"{soil}, t = {run.times[-1]:g} s", loc="left")
    axes.legend(frameon=False, fontsize="small")
    return checks


TOPIC = Topic(cases, judge, (SURFACE, FAILURE_LINE), SOURCE)
