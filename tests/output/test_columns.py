import numpy as np
import pytest
from mpi4py import MPI

from dgvof.measures.cells import Cells
from dgvof.measures.columns import Columns
from dgvof.site.meshing import build_site
from tests.output.prescribed import gliding_case

SHAPES = [(2, "quadrilateral"), (2, "triangle"), (3, "hexahedron"), (3, "tetrahedron")]


def cells_and_fraction(case):
    site = build_site(case, MPI.COMM_SELF)
    domain, fraction = site.domain, site.fraction
    return Cells.of(domain), fraction


@pytest.mark.parametrize(("dimension", "shape"), SHAPES)
def test_a_block_has_its_height_on_each_stack_of_cells(dimension, shape):
    cells, fraction = cells_and_fraction(gliding_case(dimension, mesh__cell_type=shape))
    columns = Columns(cells)
    covered = (columns.positions < [4, 1][: dimension - 1]).all(axis=1)
    np.testing.assert_allclose(np.unique(columns.positions[:, 0]), np.arange(0.25, 12, 0.5))
    np.testing.assert_allclose(columns.depth(fraction), 2.0 * covered, atol=1e-12)


@pytest.mark.parametrize(("dimension", "shape"), SHAPES)
def test_a_skewed_mesh_full_of_soil_is_as_deep_as_its_wedge(dimension, shape):
    cells, fraction = cells_and_fraction(gliding_case(dimension, mesh__cell_type=shape))
    x = cells.points
    inner = ((x > 0) & (x < x.max(axis=0))).all(axis=1)
    x[inner] += np.random.default_rng(1).uniform(-0.08, 0.08, x[inner].shape)
    x[:, -1] += (1 - x[:, -1] / 4) * 0.2 * x[:, 0]  # the floor rises at 1 in 5 under a level top
    columns = Columns(cells)
    floor = 0.2 * columns.positions[:, 0]
    np.testing.assert_allclose(columns.bed, floor, atol=1e-6)
    # Twisted faces of neighbouring hexahedra are divided alike, so there are no gaps either.
    np.testing.assert_allclose(columns.depth(np.ones_like(fraction)), 4 - floor, atol=1e-6)


def test_the_depth_of_an_axisymmetric_column_is_not_weighted_by_the_radius():
    cells, fraction = cells_and_fraction(gliding_case(mesh__axisymmetric=True))
    np.testing.assert_allclose(Columns(cells).depth(fraction), [2] * 8 + [0] * 16, atol=1e-12)


def test_terrain_keeps_its_map_coordinates(tmp_path):
    (tmp_path / "ground.csv").write_text("x,y\n5000000,900\n5000100,860\n")
    (tmp_path / "top.csv").write_text("x,y\n5000000,905\n5000100,865\n")
    mesh = {"terrain": str(tmp_path / "ground.csv"), "cells": [20, 10], "height": 30}
    case = gliding_case(mesh=mesh, initial__surface=str(tmp_path / "top.csv"))
    cells, fraction = cells_and_fraction(case)
    columns = Columns(cells)
    along = np.arange(2.5, 100, 5)
    np.testing.assert_allclose(columns.positions[:, 0] - 5e6, along, atol=1e-8)
    np.testing.assert_allclose(columns.bed, 900 - 0.4 * along, atol=1e-6)
    np.testing.assert_allclose(columns.depth(fraction), 5, rtol=1e-2)
