"""Soil that is thinner than a cell, or whose surface cuts the cells."""

from pathlib import Path

import numpy as np
import pytest

import dgvof
from dgvof.validation import defects
from tests.runs import advance, coarse, values
from tests.verification import surfaces
from tests.verification.surfaces import G, on_incline, write_heights

SCRIPTS = Path(__file__).parents[2] / "meshes"


def slow(*arguments):
    return pytest.param(*arguments, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("thickness", "aspect", "shape", "heading"),
    [
        (1 / 8, 1, "slab", None),
        (1 / 8, 50, "heap", None),
        (0.6, 10, "slab", None),
        (2.5, 50, "heap", None),
        (4, 1, "slab", None),
        (1, 50, "slab", None),
        (2.5, 10, "slab", None),
        slow(1.5, 50, "slab", None),
        slow(2.5, 50, "slab", None),
        slow(1 / 8, 50, "slab", 0),
        slow(1 / 8, 50, "slab", None),
        slow(16, 1, "heap", None),
        slow(16, 50, "heap", None),
        slow(16, 50, "slab", None),
        slow(0.5, 50, "heap", 45),
        slow(0.5, 10, "heap", 30),
        slow(2, 1, "heap", 0),
    ],
)
def test_a_rigid_body_slides_as_coulomb_says(thickness, aspect, shape, heading, tmp_path, capsys):
    acceleration, swelling, _ = surfaces.slide(tmp_path, thickness, aspect, shape, heading)
    assert "rolled over air" not in capsys.readouterr().err
    print(f"acceleration {acceleration - 1:+.1%}, thickness {swelling:+.1%}")
    assert acceleration == pytest.approx(1, abs=0.03)
    assert abs(swelling) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("thickness", "aspect"), [(16, 8), (12, 6), (8, 10)])
def test_a_heap_whose_strength_follows_the_pressure_slides_without_jolts(
    thickness, aspect, tmp_path
):
    soil = {"density": 1800, "friction_angle": 35, "cohesion": 2e4}
    acceleration, _, steps = surfaces.slide(tmp_path, thickness, aspect, "heap", soil=soil)
    assert acceleration == pytest.approx(1, abs=0.01)
    assert all(step.converged for step in steps)


@pytest.mark.parametrize(
    ("thickness", "aspect", "heading"),
    [(1 / 8, 1, None), (2.5, 50, None), (4, 1, None), slow(1 / 8, 10, 30)],
)
def test_it_stands_one_degree_under_the_beds_friction(thickness, aspect, heading, tmp_path):
    creep, swelling, _ = surfaces.slide(tmp_path, thickness, aspect, "slab", heading, friction=31)
    assert creep < 1e-3 and abs(swelling) < 1e-3


@pytest.mark.parametrize(("factor", "slides"), [(1.2, False), (0.8, True)])
def test_a_cohesive_layer_in_half_a_cell_has_its_whole_strength(factor, slides, tmp_path):
    theta = np.radians(20)
    stress = 1800 * G * 0.05 * np.cos(theta) * np.sin(theta)
    case = on_incline(
        *(tmp_path, 20, lambda x, _: 0.05 * (abs(x - 20) < 16), [40], 0.1, 3),
        soil={"density": 1800, "law": "von_mises", "cohesion": factor * stress},
        time={"end": 2},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        assert (np.linalg.norm(surfaces.mean_velocity(simulation)) > 1e-3) == slides


@pytest.mark.parametrize(
    ("thickness", "aspect", "most"), [(1, 1, 0.05), slow(2, 1, 0.05), slow(0.25, 1, 0.06)]
)
def test_thin_sand_spreads_as_the_depth_averaged_solution(thickness, aspect, most, tmp_path):
    error, _ = surfaces.dam_break(tmp_path, thickness, aspect)
    print(f"{error:.1%} of the depth")
    assert error < most


@pytest.mark.parametrize(
    ("cell_type", "until"),
    [
        ("quadrilateral", 10),
        ("triangle", 10),
        slow("hexahedron", 20),
        slow("hexahedron", 100),
        slow("quadrilateral", 100),
        slow("triangle", 100),
    ],
)
def test_a_pond_on_uneven_ground_lies_still(cell_type, until, tmp_path):
    axes = [np.arange(41.0)] if cell_type != "hexahedron" else [np.arange(0, 41.0, 4)] * 2
    x, *y = np.meshgrid(*axes, indexing="ij")
    ground = 0.02 * (x - 20) ** 2 + 0.3 * np.sin(x + sum(y) / 3)
    mesh = {"terrain": write_heights(tmp_path / "ground.txt", axes, ground), "height": 6}
    mesh |= {"cells": [*(len(axis) - 1 for axis in axes), 12 // len(axes)], "cell_type": cell_type}
    speeds, _ = surfaces.pond(mesh, 3, 3, until)
    print(speeds)
    assert speeds.max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("script", ["box_quadrilaterals.geo", "box_triangles.geo"])
def test_a_pond_on_gmshs_cells_lies_still(script):
    speeds, _ = surfaces.pond({"file": SCRIPTS / script}, 0.73, 0.73)
    print(speeds)
    assert speeds.max() < 1e-3


@pytest.mark.parametrize(("columns", "late", "lost"), [(20, 0.015, 0.07), slow(40, 0.01, 0.05)])
def test_a_standing_wave_keeps_its_period_and_height(columns, late, lost, tmp_path):
    period, loss = surfaces.slosh(tmp_path, columns)
    print(f"period {period - 1:+.2%}, loss {loss:.1%}")
    assert abs(period - 1) < late and 0 < loss < lost


@pytest.mark.parametrize("demo", ["demo_phi25", "demo_cohesive", "demo_bingham"])
def test_no_collapse_gains_energy(demo, tmp_path):
    results = dgvof.simulate(coarse(demo, 60, output__plots=False), tmp_path)
    start = results.output(0)["potential_energy"]
    energy = np.append(start, results.history["total_energy"])
    released = start - results.output()["potential_energy"]
    rise = (energy - np.minimum.accumulate(energy)).max() / released
    print(f"{demo}: {rise:.3%}")
    assert rise < 1e-3


def test_the_measures_see_a_thin_layer(tmp_path):
    case = dgvof.Case(
        gravity=[2, -G],
        mesh={"size": [4, 3], "cells": [4, 3]},
        soil=surfaces.RIGID,
        initial={"box": [[0, 0], [4, 0.2]]},
        boundary={"left": "periodic", "right": "periodic", "bottom": "slip", "top": "open"},
        time={"end": 0.5},
        output={"plots": False},
    )
    results = dgvof.simulate(case, tmp_path)
    assert results.output()["max_speed"] == pytest.approx(1, rel=0.01)
    assert results.output()["potential_energy"] == pytest.approx(1440 * (0.1 * G - 2 * 2), rel=1e-3)
    assert not results.summary["notices"]


@pytest.mark.parametrize(
    ("corner", "cause"),
    [([2, 2], "only 2 cells"), ([8, 0.1], "at most 5 % of a cell"), ([8, 1], "no-slip bed")],
)
def test_a_mesh_that_is_too_coarse_gets_a_notice(corner, cause, capsys):
    case = dgvof.load_case("demo_phi25", {"mesh.cells": [12, 2], "initial.box": [[0, 0], corner]})
    with dgvof.Simulation(case) as simulation:
        assert values(simulation, "fraction").any()
    assert cause in capsys.readouterr().err


def test_air_that_coarse_cells_trap_gets_a_notice(tmp_path):
    results = dgvof.simulate(coarse("demo_phi65", 90, output__plots=False), tmp_path)
    assert defects.trapped_air(results) > 0.01
    assert ["rolled over air" in text for text in results.summary["notices"]] == [True]
