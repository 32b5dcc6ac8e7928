"""Two columns of discs, simulated by contact dynamics by Lagrée, Staron and Popinet (2011)."""

from typing import TYPE_CHECKING

import numpy as np

from dgvof.case import Case
from dgvof.measures.gauge import FRONT_SHARE
from dgvof.validation.topic import MEASURED, Check, Data, Evidence, Topic, front, percent_off, rms

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: By aspect ratio, height over half width: the height H in m, and the domain's length over H.
COLUMNS = {"0.5": (0.149, 5.0), "1.42": (0.324, 3.75)}
FILE = "lagree2011/cd_profiles_a{}.csv"
SOURCE = "basilisk.fr/sandbox, M1EMN/Exemples/Img/ShapeTime.A-*.dat"
#: The authors' parameters. Their continuum has one density, for the bulk and for the grains in I.
SAND = {"law": "mu_i", "mu_s": 0.32, "delta_mu": 0.28, "i0": 0.4, "grain_diameter": 5e-3}
DENSITY = 2500


def cases(quick: bool, data: Data) -> dict[str, Case]:
    rows = 16 if quick else 48  # to a height
    return {
        f"a{aspect}": Case(
            mesh={"size": [length * H, 1.25 * H], "cells": [round(length * rows), rows * 5 // 4]},
            soil=SAND | {"density": DENSITY, "grain_density": DENSITY},
            initial={"box": [[0, 0], [H / float(aspect), H]]},
            boundary={"left": "slip", "right": "open", "top": "open"},
            time={"end": 8 * (H / 9.81) ** 0.5},
        )
        for aspect, (H, length) in COLUMNS.items()
    }


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    figure.set_size_inches(8, 4.8)
    checks = []
    for axes, (aspect, (H, _)) in zip(figure.subplots(2), COLUMNS.items(), strict=True):
        run, snapshots = evidence.runs[f"a{aspect}"], evidence.data.table(FILE.format(aspect), 3)
        x, depth = snapshots[snapshots[:, 0] == snapshots[:, 0].max(), 1:].T
        computed, toe = (run.profile() / H).T, np.ptp(x[depth > FRONT_SHARE]) / 2
        errors, ahead = np.interp(abs(x), *computed) - depth, percent_off(front(run) / H, toe)
        checks += [
            Check(
                f"a = {aspect}: deposit, rms", 100 * rms(errors), "% of H", "discs", bounds=(0, 5)
            ),
            Check(f"a = {aspect}: front", ahead, "%", "discs", bounds=(-10, 10)),
        ]
        axes.plot(abs(x), depth, **MEASURED | {"markersize": 2}, label="discs, both halves")
        axes.plot(*computed, color="black", label="μ(I)")
        axes.plot(*(run.profile(0) / H).T, ":", color="gray", label="at the start")
        axes.set(xlim=(0, 5), ylim=(0, 1.1), aspect="equal", xlabel="x / H", ylabel="depth / H")
        axes.set_title(f"a = {aspect}", loc="left")
    axes.legend(frameon=False)
    return checks


TOPIC = Topic(cases, judge, tuple(map(FILE.format, COLUMNS)), SOURCE)
