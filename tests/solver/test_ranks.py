"""The same answer on any number of ranks."""

import numpy as np
import pytest

import dgvof
from dgvof.validation.topic import travel
from tests.runs import coarse
from tests.verification import grids


def on_ranks(mpirun, ranks, case, folder):
    (folder / "case.toml").write_text(case.replace({"output.plots": False}).to_toml())
    job = mpirun(ranks, "-m", "dgvof.run", "case.toml", "--out", ranks, cwd=folder)
    assert job.returncode == 0, job.stderr
    results = dgvof.load_results(folder / str(ranks))
    assert (results.summary["ranks"], results.summary["unconverged_steps"]) == (ranks, 0)
    assert results.summary["volume_error"] < 1e-10
    return results


@pytest.mark.parametrize(
    ("ranks", "columns", "end"),
    [
        ((2, 3), 60, 0.5),
        pytest.param((2, 3, 8), 90, 2.5, marks=pytest.mark.slow),
    ],
)
def test_sand_travels_as_far(mpirun, tmp_path, ranks, columns, end):
    case = coarse("demo_phi25", columns, time__end=end, output__plots=False)
    alone = travel(dgvof.simulate(case, tmp_path / "alone"))
    for count in ranks:
        assert travel(on_ranks(mpirun, count, case, tmp_path)) == pytest.approx(alone, rel=0.01)


@pytest.mark.slow
def test_eight_ranks_share_four_cells_of_soil(mpirun, tmp_path):
    keys = {"initial__box": [[0, 0], [2, 2]], "time__end": 0.15, "output__plots": False}
    case = coarse("demo_phi25", 12, **keys)
    alone = travel(dgvof.simulate(case, tmp_path / "alone"))
    assert travel(on_ranks(mpirun, 8, case, tmp_path)) == pytest.approx(alone, rel=0.01)


def test_soil_that_swings_swells_and_cracks_is_resumed_on_other_ranks(mpirun, tmp_path):
    soil = {"shear_modulus": 0.69e6, "dilation_angle": 10, "tensile_strength": 1e3}
    keys = {f"soil__{key}": value for key, value in soil.items()} | {"soil__cohesion": 3e3}
    case = coarse("demo_cohesive", 48, time={"end": 0.6, "every": 0.3}, output__plots=False, **keys)
    alone = dgvof.simulate(case, tmp_path / "alone")
    for _ in range(6):
        with pytest.raises(dgvof.Stopped):
            dgvof.simulate(case, tmp_path / "resumed", resume=True, max_minutes=0)
    job = mpirun(2, "-m", "dgvof.run", alone.folder, "--out", tmp_path / "resumed", "--resume")
    assert job.returncode == 0, job.stderr
    resumed = dgvof.load_results(tmp_path / "resumed")
    assert resumed.summary["restarts"][-1]["t"] > 0.15
    assert travel(resumed) == pytest.approx(travel(alone), rel=0.005)
    for name in ("volume", "mass", "elastic_energy"):
        assert resumed.output()[name] == pytest.approx(alone.output()[name], rel=0.005)
    assert resumed.summary["volume_error"] < 1e-12


def test_soil_passes_a_periodic_side(mpirun, tmp_path):
    def block(left):
        sides = {"left": "periodic", "right": "periodic", "top": "open"}
        box = [[left, 0], [left + 4, 2]]
        return coarse("demo_phi25", 24, boundary=sides, initial__box=box, time__end=0.5)

    within = dgvof.simulate(block(4).replace({"output.plots": False}), tmp_path / "within")
    across = on_ranks(mpirun, 3, block(8), tmp_path).profile()[:, 1]
    assert across[0] > 0.2
    assert np.roll(across, -8) == pytest.approx(within.profile()[:, 1], abs=2e-3)


@pytest.mark.slow
def test_a_small_obstacle_bears_its_load_on_four_ranks(mpirun, tmp_path):
    """Most ranks hold none of its faces. The soil is a fluid at rest, so the load is its lift."""
    points, cells = grids.wavy_square(8)
    ring = cells[27]
    mesh = grids.write_msh(
        tmp_path / "hole.msh",
        points,
        np.delete(cells, 27, axis=0),
        {"post": np.column_stack([ring, np.roll(ring, 1)])},
    )
    x, y = points[ring].T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    case = dgvof.Case(
        mesh=mesh,
        soil={"density": 1001.2, "friction_angle": 0},
        initial={"box": [[0, 0], [1, 1]]},
        time={"end": 0.05},
    )
    force = on_ranks(mpirun, 4, case, tmp_path).output()["forces"]["post"]
    assert force == pytest.approx([0, 9810 * area], abs=1e-6 * 9810 * area)


def test_a_slab_that_its_bed_pulls_at_leaves_anothers_friction_alone(mpirun, tmp_path):
    """The first overhangs its foot, so the bed holds it down. Both must slide as Coulomb says."""
    hook = [[1, 0], [3, 0], [3, 1], [9, 1], [9, 2], [1, 2]]
    theta, delta = np.radians([30, 20])
    case = dgvof.Case(
        gravity=[9.81 * np.sin(theta), -9.81 * np.cos(theta)],
        mesh={"size": [20, 4], "cells": [40, 8]},
        soils={
            name: {"density": 1800, "law": "von_mises", "cohesion": 1e7, "initial": shape}
            for name, shape in (("hook", {"polygon": hook}), ("slab", {"box": [[12, 0], [17, 2]]}))
        },
        boundary={"top": "open", "bottom": {"type": "coulomb", "friction_angle": 20}},
        time={"end": 0.3},
    )
    fields = on_ranks(mpirun, 3, case, tmp_path).fields()
    exact = 0.3 * 9.81 * (np.sin(theta) - np.cos(theta) * np.tan(delta))
    for body in (fields.centres[:, 0] < 11, fields.centres[:, 0] > 11):
        soil = fields["fraction"] * body
        assert soil @ fields["velocity"][:, 0] / soil.sum() == pytest.approx(exact, rel=0.02)
