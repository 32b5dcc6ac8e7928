"""The collapse of a water column twice as high as wide, by Martin and Moyce (1952)."""

from typing import TYPE_CHECKING

import numpy as np

from dgvof.case import Case
from dgvof.validation.topic import MEASURED, Check, Data, Evidence, Topic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRONT = "martin_moyce/front_n2_2.csv"
SOURCE = "github.com/TormodLandet/Ocellaris, scripts/plot_dam_break.py"
WIDTH = 0.05715  # a, in m
TIME_UNIT = (WIDTH / (2 * 9.81)) ** 0.5
#: The experiment's release was not instant, and simulations lead it. This delay in T is not
#: fitted here: it is the one in the dam-break example of Lethe.
SHIFT = 0.175


def cases(quick: bool, data: Data) -> dict[str, Case]:
    across = 12 if quick else 32
    column = Case(
        mesh={"size": [6 * WIDTH, 2.5 * WIDTH], "cells": [6 * across, 5 * across // 2]},
        soil={"density": 1000, "law": "von_mises", "cohesion": 0, "min_viscosity": 1e-3},
        initial={"box": [[0, 0], [WIDTH, 2 * WIDTH]]},
        boundary={"right": "open", "top": "open"},
        time={"end": 3.4 * TIME_UNIT},
    )
    return {"column": column}


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    history, (T, Z) = evidence.runs["column"].history, evidence.data.table(FRONT, 2).T
    time, front = history["t"] / TIME_UNIT, history["front"] / WIDTH

    def worst(shift: float) -> float:
        return 100 * max(np.interp(T, time + shift, front) / Z - 1, key=abs)

    figure.set_size_inches(6, 3.8)
    axes = figure.subplots()
    axes.plot(time, front, ":", color="black", label="computed")
    axes.plot(time + SHIFT, front, color="black", label=f"computed, {SHIFT} later")
    axes.plot(T, Z, **MEASURED, label="Martin and Moyce")
    axes.set(xlabel="T = t √(2g / a)", ylabel="front / a")
    axes.legend(frameon=False)
    label = f"front, worst point, T shifted by {SHIFT}"
    return [
        Check(label, worst(SHIFT), "%", "Martin and Moyce", bounds=(-10, 10)),
        Check("front, worst point, not shifted", worst(0), "%", "Martin and Moyce"),
    ]


TOPIC = Topic(cases, judge, (FRONT,), SOURCE)
