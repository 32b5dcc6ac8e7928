"""The same collapse on other cells, in 3-D and about an axis."""

from pathlib import Path

import numpy as np
import pytest

import dgvof
from tests.runs import advance, centroid, coarse, fastest, values
from tests.verification import grids

SCRIPTS = Path(__file__).parents[2] / "meshes"


def travel(case):
    with dgvof.Simulation(case) as simulation:
        start = centroid(simulation)[0]
        steps = advance(simulation)
        assert np.mean([not step.converged for step in steps]) <= 0.02
        return centroid(simulation)[0] - start, fastest(simulation)


@pytest.mark.parametrize(
    ("demo", "end", "script"),
    [
        ("demo_phi25", 5, "box_triangles.geo"),
        pytest.param("demo_phi25", 5, "box_quadrilaterals.geo", marks=pytest.mark.slow),
        pytest.param("demo_bingham", 2, "box_triangles.geo", marks=pytest.mark.slow),
        pytest.param("demo_bingham", 2, "box_quadrilaterals.geo", marks=pytest.mark.slow),
    ],
)
def test_unstructured_cells_give_the_cartesian_travel(demo, end, script):
    cartesian = coarse(demo, 90, time__end=end)
    distance, speed = travel(cartesian.replace({"mesh.file": SCRIPTS / script}))
    expected = travel(cartesian)[0]
    print(f"{demo} on {script}: {distance / expected - 1:+.1%}, {speed:.1e} m/s")
    assert distance == pytest.approx(expected, rel=0.05)
    assert demo == "demo_bingham" or speed < 1e-3


@pytest.mark.parametrize(
    ("cell_type", "columns", "end", "tolerance"),
    [
        ("hexahedron", 24, 0.8, 0.01),
        pytest.param("hexahedron", 45, 2.5, 0.01, marks=pytest.mark.slow),
        pytest.param("tetrahedron", 45, 2.5, 0.08, marks=pytest.mark.slow),
    ],
)
def test_a_slab_between_slip_walls_is_the_plane_case(cell_type, columns, end, tolerance):
    plane, width = coarse("demo_phi25", columns, time__end=end), 24 / columns
    slab = plane.replace(
        {
            "mesh": {"size": [12, width, 4], "cells": [columns, 2, columns // 3]}
            | {"cell_type": cell_type},
            "initial.box": [[0, 0, 0], [4, width, 2]],
            "boundary.front": "slip",
            "boundary.back": "slip",
        }
    )
    distance, expected = travel(slab)[0], travel(plane)[0]
    print(f"{cell_type} on {columns}: {distance / expected - 1:+.2%}")
    assert distance == pytest.approx(expected, rel=tolerance)


def test_a_cylinder_fails_at_its_uniaxial_strength():
    """On a smooth floor, a weightless von Mises cylinder would yield at a stress of √3 C."""

    def speed(load):
        case = dgvof.Case(
            mesh={"size": [0.4, 2.4], "cells": [8, 48], "axisymmetric": True},
            soil={"density": 1000, "law": "von_mises", "cohesion": 2 * 9810 / 3**0.5 / load},
            initial={"box": [[0, 0], [0.2, 2]]},
            boundary={"left": "slip", "bottom": "slip", "right": "open", "top": "open"},
            time={"end": 0.1},
        )
        return travel(case)[1]

    assert speed(0.95) < 1e-4
    assert speed(1.2) > 1e-2


def test_the_order_of_cells_changes_nothing(tmp_path):
    """It decides which cell of a face is P."""
    points, cells = grids.wavy_square(10)

    def velocity(order):
        case = dgvof.Case(
            mesh=grids.write_msh(tmp_path / "square.msh", points, cells[order]),
            soil={"density": 1850, "friction_angle": 25, "regularization": 100},
            initial={"box": [[0, 0], [0.45, 0.65]]},
            time={"end": 0.06, "step": 0.02},
            numerics={"petsc": {"flow_ksp_rtol": 1e-10}},
        )
        with dgvof.Simulation(case) as simulation:
            advance(simulation)
            fields = [values(simulation, name) for name in ("velocity", "fraction", "strain")]
            return np.column_stack(fields)[np.lexsort(simulation.centres.round(9).T)]

    shuffled = velocity(np.random.default_rng(0).permutation(100))
    assert abs(shuffled[:, :2]).max() > 0.1
    assert shuffled == pytest.approx(velocity(np.arange(100)), abs=1e-7)
