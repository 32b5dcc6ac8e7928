"""The avaKot avalanche by dgvof and by AvaFrame's com1DFA, with the same Voellmy friction.

python benchmarks/avaframe_peer.py PYTHON [RESULTS]

PYTHON is one that has `avaframe`, from PyPI. RESULTS is a finished run of the case, to save time.
"""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import dgvof  # isort: skip (it sets the number of threads before NumPy is loaded)

import numpy as np
import shapely
from probe import timed

from dgvof.inputs.rasters import read_raster
from dgvof.measures.plan import distances

DATA = Path(os.environ.get("DGVOF_DATA", Path(__file__).parents[2] / "shared"))
COM1DFA = """
import sys
from avaframe.com1DFA import com1DFA
from avaframe.in3Utils import cfgUtils

main = cfgUtils.getGeneralConfig()
main["MAIN"].update(avalancheDir=sys.argv[1], nCPU="1")
main["FLAGS"].update(showPlot="False", savePlot="False", createReport="False")
model = cfgUtils.getModuleConfig(com1DFA, toPrint=False)
model["GENERAL"].update(
    frictModel="Voellmy", muvoellmy=sys.argv[2], xsivoellmy=sys.argv[3], tEnd=sys.argv[4],
    resType="pft|pfv|FT", simTypeList="null", meshCellSize=sys.argv[5],
)
com1DFA.com1DFAMain(main, cfgInfo=model)
"""


def com1dfa(python: str, case: dgvof.Case, folder: Path, pixel: float) -> float:
    """Run it into a folder, and return its CPU time."""
    for part in ("REL", "ENT", "RES", "SECREL", "LINES", "POINTS", "RELTH"):
        (folder / "Inputs" / part).mkdir(parents=True)
    shutil.copy(case.mesh.terrain, folder / "Inputs")
    for file in case.initial.outline.parent.glob(f"{case.initial.outline.stem}.*"):
        shutil.copy(file, folder / "Inputs/REL")
    bed = case.boundary["bottom"]
    numbers = math.tan(math.radians(bed.friction_angle)), bed.turbulence, case.time.end, pixel
    return timed([python, "-c", COM1DFA, folder, *numbers], cwd=folder, stdout=subprocess.DEVNULL)[
        "cpu"
    ]


def main(python: str, finished: str | None = None) -> None:
    case = dgvof.load_case(DATA / "cases/avakot.toml", {"output.fields": False})
    with tempfile.TemporaryDirectory() as scratch:
        ours = dgvof.load_results(finished) if finished else dgvof.simulate(case, f"{scratch}/ours")

        def read(path: Path) -> np.ndarray:
            return np.nan_to_num(read_raster(path, ours.frame, "map").heights)

        ground = read_raster(case.mesh.terrain, ours.frame, "terrain")
        folder = Path(scratch, "avaKot")
        cpu = com1dfa(python, case, folder, ground.spacing[0])
        peak = {
            kind: read(next(folder.rglob(f"peakFiles/*_{kind}.asc"))) for kind in ("pft", "pfv")
        }
        slopes = np.gradient(ground.heights, *ground.spacing)
        secant = np.nan_to_num(np.sqrt(1 + slopes[0] ** 2 + slopes[1] ** 2), nan=1)
        maps = {name: read(ours.folder / f"maps/max_{name}.tif") for name in ("depth", "speed")}
        rows = {
            "dgvof": (
                maps["depth"],
                maps["speed"],
                ours.summary["wall_seconds"] * ours.summary["ranks"],
            ),
            "com1DFA": (peak["pft"] * secant, peak["pfv"], cpu),
        }
        x, y = ground.axes
        away = distances(
            shapely.contains_xy(ours.outline("release"), x[:, None], y), ground.spacing
        )
    print("code     run-out (m) at depths of 0.1, 0.5 m  peak speed (m/s)  path (ha)  CPU (s)")
    for name, (depth, speed, seconds) in rows.items():
        reach = ", ".join(f"{away[depth > least].max():.0f}" for least in (0.1, 0.5))
        area = np.sum(depth > 0.1) * ground.spacing.prod() / 1e4
        print(f"{name:8} {reach:36} {speed[depth > 0.1].max():16.1f} {area:10.1f} {seconds:8.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
