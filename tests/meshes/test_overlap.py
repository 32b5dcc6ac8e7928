import numpy as np
import pytest
from mpi4py import MPI

from dgvof.errors import InputError
from dgvof.meshes import lattice, overlap
from dgvof.meshes.cells import SIMPLICES, signed_volumes

CELLS = {
    "quadrilateral": [7, 5],
    "triangle": [7, 5],
    "hexahedron": [5, 2, 4],
    "tetrahedron": [5, 2, 4],
}


def sheared_cube(cell_type):
    """Corners of slanted cells that cover x and z from 0 to 1, and 2 m in y."""
    cells = CELLS[cell_type]
    size = [2, 1] if len(cells) == 2 else [2, 2, 1]
    corners = (
        lattice.box(size, cells, np.zeros(len(size)), False)
        .blueprint(cell_type, MPI.COMM_SELF)
        .corners
    )
    corners[..., 0] -= 0.7 * corners[..., -1]
    return corners


def star(seed):
    random = np.random.default_rng(seed)
    angles = (np.arange(9) + random.uniform(0, 0.9, 9)) * 2 * np.pi / 9
    points = 0.5 + random.uniform(0.05, 0.5, (9, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    return points[:: (-1) ** seed]


def area_and_moment(polygon):
    (x, z), (next_x, next_z) = polygon.T, np.roll(polygon, -1, axis=0).T
    cross = x * next_z - next_x * z
    return abs(cross.sum()) / 2, abs(cross @ (x + next_x)) / 6


@pytest.mark.parametrize("cell_type", CELLS)
def test_polygons_of_either_winding_keep_their_area(cell_type):
    corners = sheared_cube(cell_type)
    volumes = signed_volumes(corners[:, SIMPLICES[cell_type]]).sum(axis=1)
    for seed in range(8):
        polygon = star(seed)
        assert overlap.self_crossing(polygon) is None
        exact = area_and_moment(polygon)[0] * (corners.shape[2] - 1)
        assert overlap.polygon_share(corners, polygon) @ volumes == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("cell_type", ["quadrilateral", "triangle"])
def test_axisymmetric_shares_follow_pappus(build, cell_type):
    mesh = {"size": [1, 1], "cells": [4, 3], "cell_type": cell_type, "axisymmetric": True}
    built = build(mesh, {"polygon": star(3).tolist()})
    rings = built.volumes * built.corners[..., 0].mean(axis=1)
    assert built.fraction @ rings == pytest.approx(area_and_moment(star(3))[1], rel=1e-12)


@pytest.mark.parametrize("cells", [[7, 5], [5, 3, 4]])
def test_a_box_covers_each_cell_by_the_product_of_its_intervals(build, cells):
    box = np.array([[0.13, -1, 0.3], [0.71, 0.55, 0.4]])[:, : len(cells)]
    built = build({"size": [1] * len(cells), "cells": cells}, {"box": box.tolist()})
    low, high = built.corners.min(axis=1), built.corners.max(axis=1)
    exact = np.prod((np.clip(box[1], low, high) - np.clip(box[0], low, high)) / (high - low), 1)
    assert built.fraction == pytest.approx(exact, abs=1e-13)


def test_a_box_on_grid_lines_leaves_no_round_off(build):
    built = build({"size": [1.2, 0.4], "cells": [12, 4]}, {"box": [[0, 0], [0.3, 0.3]]})
    assert sorted(built.fraction) == [0] * 39 + [1] * 9


@pytest.mark.parametrize(
    "polygon",
    [
        [[0, 0], [1, 1], [1, 0], [0, 1]],
        [[0, 0], [0.5, 0.5], [1, 1], [1, 0], [0.5, 0.5], [0, 1]],
        [[0, 0], [1, 0], [0, 1]] * 2,
    ],
)
def test_a_polygon_that_crosses_itself_is_refused(build, polygon):
    with pytest.raises(InputError, match=r"initial.polygon: crosses itself"):
        build({"size": [1, 1], "cells": [2, 2]}, {"polygon": polygon})


def test_two_heaps_joined_along_the_ground_are_one_polygon(build):
    heaps = [[0, 0], [1, 1], [2, 0], [3, 0], [4, 1], [5, 0], [0, 0]]
    assert build({"size": [6, 2], "cells": [7, 3]}, {"polygon": heaps}).soil == pytest.approx(2)
