"""Meshes and terrain as people really save them, through the whole solver."""

import pytest

import dgvof

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("ranks", [1, 3])]

LEFT_PART = {"polygon": [[-9, -9], [0.45, -9], [0.45, 0.6], [-9, 0.6]]}
MESHES = [
    *("skfem_square.msh", "skfem_box.msh", "skfem_annulus.msh", "skfem_oriented_squares.msh"),
    *("skfem_mixedtriquad.msh", "skfem_quadratic_tri.msh", "skfem_quadratic_quad.msh"),
    *("skfem_cylinder_stokes.msh", "ocellaris_logo.msh", "gadopt_square_quads.geo"),
]
TERRAIN = {
    "avaKot_path_profile.csv": (
        {"cells": [200, 10], "crop": [0, 600], "height": 30},
        {"polygon": [[20, 1800], [120, 1800], [120, 1945], [20, 2020]]},
    ),
    "avaPfa.asc": (
        {"cells": [20, 16, 5]},
        {"box": [[167900, 364200, 0], [167950, 364250, 1400]]},
    ),
}


def assert_runs(mpirun, ranks, folder, **tables):
    case = dgvof.Case(soil={"density": 1850, "friction_angle": 25}, **tables)
    (folder / "case.toml").write_text(case.to_toml())
    job = mpirun(ranks, "-m", "dgvof.run", "case.toml", "--out", "out", cwd=folder)
    assert job.returncode == 0, job.stderr
    results = dgvof.load_results(folder / "out")
    assert results.summary["volume_error"] < 1e-10
    assert results.summary["unconverged_steps"] <= 1
    start, end = results.output(0), results.output()
    # The soil has yet to move with its last velocity, and so to give up that step's height.
    momentum = (2 * 1850 * start["volume"] * end["kinetic_energy"]) ** 0.5
    owed = momentum * 9.81 * results.history["dt"][-1]
    released = max(start["potential_energy"] - end["potential_energy"], 0)
    assert end["kinetic_energy"] <= released + owed
    assert (folder / "out/summary.png").exists()


@pytest.mark.parametrize("name", MESHES)
def test_mesh(name, ranks, data, mpirun, tmp_path):
    mesh = {"file": data / "inputs/meshes" / name}
    assert_runs(mpirun, ranks, tmp_path, mesh=mesh, initial=LEFT_PART, time={"end": 0.1})


@pytest.mark.parametrize("name", TERRAIN)
def test_terrain(name, ranks, data, mpirun, tmp_path):
    keys, initial = TERRAIN[name]
    mesh = {"terrain": data / "inputs/terrain" / name, **keys}
    tables = {"initial": initial, "boundary": {"top": "open"}, "time": {"end": 2}}
    assert_runs(mpirun, ranks, tmp_path, mesh=mesh, **tables)
