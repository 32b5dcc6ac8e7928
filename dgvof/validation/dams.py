"""The paper's four large dams, on its grid and on one half as fine."""

from typing import TYPE_CHECKING

from dgvof.case import Case, load_case
from dgvof.validation import defects
from dgvof.validation.topic import Check, Data, Evidence, Topic, percent_off, travel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DAMS = ("phi25", "phi45", "phi65", "cohesive")


def cases(quick: bool, data: Data) -> dict[str, Case]:
    columns = 90 if quick else 300
    return {
        f"{dam}_{grid}": load_case(f"demo_{dam}", {"mesh.cells": [count, count // 3]})
        for dam in DAMS
        for grid, count in (("fine", columns), ("coarse", columns // 2))
    }


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    from dgvof.pictures.sections import sections

    figure.set_size_inches(13, 5)
    grid, checks = figure.subplots(4, 4, sharex=True, sharey=True), []
    for row, dam in zip(grid, DAMS, strict=True):
        fine, coarse = evidence.runs[f"{dam}_fine"], evidence.runs[f"{dam}_coarse"]
        change = percent_off(travel(fine), travel(coarse))
        checks += [
            Check(f"{dam}: travel of the centroid", travel(fine), "m"),
            Check(f"{dam}: its change from the coarser grid", change, "%", "0", bounds=(-5, 5)),
            Check(f"{dam}: trapped air", 100 * defects.trapped_air(fine), "%", "0", bounds=(0, 1)),
        ]
        shown = sections(fine, fine.times)
        for axes, t in zip(row, fine.times[1:], strict=True):
            shown.draw(axes, t)
            axes.set(xlim=(0, 9.9), ylim=(0, 2.3))
            axes.set_title(f"{dam}, t = {t:g} s", loc="left", fontsize="medium")
            axes.label_outer()
    steep, wedge = evidence.runs["phi65_fine"], evidence.runs["cohesive_fine"]
    waviness, strain = 1e3 * defects.waviness(steep, 2.6, 5), defects.surface_strain(wedge)
    checks += [
        Check("phi65: waviness of the slope", waviness, "mm", "0", bounds=(0, 10)),
        Check("cohesive: strain at the wedge's corner", strain, "", "0", bounds=(0, 0.05)),
    ]
    if shown.scale:
        figure.colorbar(shown.scale, ax=grid, label=shown.scale_label, format="%g")
    figure.legend(handles=shown.legend, loc="outside lower center", ncols=3, frameon=False)
    return checks


TOPIC = Topic(cases, judge)
