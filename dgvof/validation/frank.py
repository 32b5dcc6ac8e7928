"""The Frank slide of 1903, against another simulation: that of the depth-averaged code SHALTOP."""

import math
from typing import TYPE_CHECKING

import numpy as np

from dgvof.case import Case
from dgvof.inputs.rasters import read_raster
from dgvof.meshes.elevation import Elevation
from dgvof.validation.topic import Check, Data, Evidence, Topic, near

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUND, PILE = (f"frank_slide/Frankslide_{name}.asc" for name in ("topography", "pile"))
#: SHALTOP's deposit, by the bed's angle.
DEPOSITS = {angle: f"frank_slide/shaltop_final_thickness_{angle}deg.asc" for angle in (15, 20, 25)}
SOURCE = "github.com/marcperuz/tilupy, data/frankslide and examples/postprocessing"
#: The deposits are compared where they are thicker than this.
THICK = 2.0


def cases(quick: bool, data: Data) -> dict[str, Case]:
    return {
        str(angle): Case(
            mesh={"terrain": data.path(GROUND), "cell_size": 100 if quick else 40},
            soil={"density": 2000, "law": "mohr_coulomb", "friction_angle": 36},
            initial={"thickness": data.path(PILE)},
            boundary={"top": "open", "bottom": {"type": "coulomb", "friction_angle": angle}},
            time={"end": 100, "until_rest": True},
        )
        for angle in DEPOSITS
    }


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    from dgvof.pictures.panels import label_axes
    from dgvof.pictures.plans import hillshade

    figure.set_size_inches(13, 4.8)
    checks = []
    for axes, (angle, run) in zip(figure.subplots(1, 3), evidence.runs.items(), strict=False):
        theirs = read_raster(evidence.data.path(DEPOSITS[int(angle)]), run.frame, "thickness")
        ours = read_raster(run.folder / "maps/final_depth.tif", run.frame, "map")
        start, end = (run.output(t)["centroid"][:2] for t in (0, None))
        first, second = ours.heights > THICK, theirs.heights > THICK
        overlap = (first & second).sum() / (first | second).sum()
        travel, expected = math.dist(start, end), math.dist(start, _centroid(theirs))
        reference, bounds = f"{expected:.0f}, SHALTOP", near(expected, 5)
        checks += [
            Check(f"bed at {angle}°: travel of the centroid", travel, "m", reference, "", bounds),
            Check(
                f"bed at {angle}°: overlap of the deposits", overlap, "", "1, SHALTOP", "", (0.7, 1)
            ),
        ]
        hillshade(axes, run, np.transpose([axis[[0, -1]] for axis in ours.axes]))
        depth = np.ma.masked_where(~first, ours.heights).T
        image = axes.pcolormesh(*ours.axes, depth, cmap="YlOrBr", vmin=0, vmax=80)
        axes.contour(*theirs.axes, theirs.heights.T, [THICK], colors="#0050c8", linewidths=1.2)
        axes.set_title(f"bed at {angle}°; SHALTOP's deposit in blue", loc="left")
        label_axes(axes, run)
        axes.label_outer()
    figure.colorbar(image, label="depth (m)")
    return checks


def _centroid(deposit: Elevation) -> list[float]:
    depth = np.nan_to_num(deposit.heights)
    return [depth.sum(axis=1 - k) @ axis / depth.sum() for k, axis in enumerate(deposit.axes)]


TOPIC = Topic(cases, judge, (GROUND, PILE, *DEPOSITS.values()), SOURCE)
