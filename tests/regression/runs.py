"""Short runs that between them use every feature, and the numbers that stand for each.

`python -m tests.regression.runs NAME...` records them anew. Do that only for a change that is
meant to alter a result, and say in its commit by how much.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import ufl

import dgvof
from tests.runs import advance

RECORD = Path(__file__).with_name("recorded.json")
SMALL = {"mesh.cells": [36, 12], "time.end": 0.5}
SOFTENING = {"law": "softening", "friction_angle": 30, "cohesion": 1000}
SOFTENING |= {"residual_friction_angle": 20, "softening_strain": 0.5}
SLAB = {"mesh.cells": [36, 12], "time.end": 0.6, "gravity": [5, -8.4]}
LOADS = {"seismic": [0.1, 0], "surcharge": [{"x": [2, 3.5], "pressure": 1e4}]}
DAM = {"mesh.cell_size": 2, "safety.uncertainty": False, "output.plots": False}

#: A demo, and the keys that change it.
RUNS = {
    "cohesive": ("demo_cohesive", {"mesh.cells": [60, 20], "time.end": 1}),
    "sand, until it rests": ("demo_phi45", SMALL | {"time.end": 4}),
    "softening, by QUICK": (
        "demo_phi25",
        SMALL | {"soil": SOFTENING, "numerics.transport": "quick"},
    ),
    "a cohesive slab on a Coulomb bed": (
        "demo_cohesive",
        SLAB
        | {"initial.box": [[1, 0], [2.5, 2]], "soil.cohesion": 5e4}
        | {"boundary.bottom": {"type": "coulomb", "friction_angle": 25}},
    ),
    "a moving wall under triangles": (
        "demo_bingham",
        SMALL | {"mesh.cell_type": "triangle", "boundary.bottom": {"velocity": [1, 0]}},
    ),
    "about an axis": ("demo_column", {"mesh.cells": [30, 12], "time.end": 0.15}),
    "loads and an earthquake": ("demo_cohesive", SMALL | {"loads": LOADS}),
    "a body force": ("demo_phi25", SMALL | {"time.end": 0.3}),
    "the paper's procedure": ("paper_cohesive", {"mesh.cells": [18, 6], "time.end": 3e-3}),
    "terrain with Voellmy's bed": ("demo_valley", {"mesh.cell_size": 40, "time.end": 8}),
    "a wave": ("demo_wave", {"mesh.cells": [116, 15], "time.end": 7}),
    "consolidation": ("demo_tailings", {"mesh.cell_size": 6, "mesh.layers": 6, "time.end": 5}),
    "a dam of three soils with its reservoir": (
        "demo_dam",
        DAM | {"soils.fill.friction_angle": 20, "time.end": 2},
    ),
}
SEARCHES = {
    "the dam's safety": ("demo_dam", DAM),
    "safety under r_u, with the skin held": (
        "demo_dam",
        DAM | {"soils.fill.cohesion": 0, "soils.fill.pores.ratio": 0.2, "safety.least_depth": 8},
    ),
}


def swaying(x, t, density):
    return density * ufl.as_vector([3 * ufl.sin(10 * t), 0])


def simulation_of(name, folder):
    case = dgvof.load_case(*RUNS[name])
    if "earthquake" in name:
        (record := Path(folder, "record.csv")).write_text("0,0\n0.1,3\n0.2,-3\n0.3,1\n0.4,0\n")
        case = case.replace({"loads.shaking": record})
    return dgvof.Simulation(case, body_force=swaying if "body force" in name else None)


def measured(name, folder):
    """Means over the soil, and the like."""
    if name in SEARCHES:
        found = dgvof.factor_of_safety(dgvof.load_case(*SEARCHES[name]), folder, quiet=True)
        return {"factor": found.factor, "discharge": found.discharge}
    with simulation_of(name, folder) as simulation:

        def mean(values, of="fraction"):
            weights, total = simulation.values(of) * simulation.volumes, simulation.comm.allreduce
            return total(weights @ values) / total(weights.sum())

        def size(field, of="fraction"):
            rows = simulation.values(field).reshape(len(simulation.volumes), -1)
            return mean(np.linalg.norm(rows, axis=1), of)

        start, _ = mean(simulation.centres), advance(simulation)
        found = {"travel": np.linalg.norm(mean(simulation.centres) - start)}
        fields = ["pressure", "displacement", "plastic_strain", "strain", "pore_pressure"]
        if "terrain" in name:  # in a layer of one cell, round-off alone changes it by 0.4 %
            fields.remove("plastic_strain")
        found |= {field: size(field) for field in fields + ["velocity"] * ("rests" not in name)}
        found["force"] = np.linalg.norm(simulation.wall_forces()["bottom"])
        if simulation.has_water:
            found["current"] = size("velocity", of="water")
        return {key: float(value) for key, value in found.items()}


if __name__ == "__main__":
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for name in sys.argv[1:] or RUNS | SEARCHES:
        with tempfile.TemporaryDirectory() as folder:
            record[name] = {k: float(f"{v:.8g}") for k, v in measured(name, folder).items()}
    RECORD.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n")
