"""Collapse one block under three laws, and draw the deposits and fronts in one figure.

mpirun -n 2 python -m dgvof.demos.compare_laws
"""

import math
from pathlib import Path

import dgvof  # isort: skip (it sets the number of threads before NumPy is loaded)

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

from dgvof.forms.laws import Scalar

FOLDER = Path("results", "compare_laws")
ANGLE = 25
FRICTION = math.tan(math.radians(ANGLE))


def curved(state: dgvof.State, *, friction: Scalar, exponent: Scalar, reference: Scalar) -> Scalar:
    """A power-law envelope, whose friction falls as the pressure rises."""
    return friction * reference * (state.pressure / reference) ** exponent


# In slow shear at 20 kPa, all three are equally strong.
SOILS = {
    "Drucker-Prager": {"law": "drucker_prager", "friction_angle": ANGLE, "match": "shear_box"},
    "μ(I), 4 cm grains": {
        "law": "mu_i",
        "mu_s": FRICTION,
        "delta_mu": 0.28,
        "i0": 0.4,
        "grain_diameter": 0.04,
        "grain_density": 2650,
    },
    "Curved envelope": {"law": curved, "friction": FRICTION, "exponent": 0.8, "reference": 20e3},
}


def draw(runs: dict[str, dgvof.Results]) -> Figure:
    figure = Figure(figsize=(7, 5), layout="constrained")
    deposits, fronts = figure.subplots(2)
    for label, results in runs.items():
        deposits.plot(*results.profile().T, label=label)
        fronts.plot(results.history["t"], results.history["front"])
    deposits.plot(*np.concatenate(results.surface(0)).T, ":", color="gray", label="At the start")
    deposits.set(xlabel="x (m)", ylabel=f"depth at t = {results.times[-1]:g} s (m)")
    deposits.set(xlim=(0, 8), ylim=(0, 2.4), aspect="equal")
    deposits.legend()
    fronts.set(xlabel="t (s)", ylabel="front (m)")
    return figure


def main() -> None:
    block = dgvof.load_case("demo_phi25", {"mesh.cells": [90, 30], "output.plots": False})
    runs = {}
    for number, (label, soil) in enumerate(SOILS.items(), start=1):
        case = block.replace({"soil": soil})
        runs[label] = dgvof.simulate(case, FOLDER / str(number), overwrite=True)
    if MPI.COMM_WORLD.rank == 0:
        draw(runs).savefig(FOLDER / "laws.png", dpi=120)
        print(f"Wrote {FOLDER / 'laws.png'}")


if __name__ == "__main__":
    main()
