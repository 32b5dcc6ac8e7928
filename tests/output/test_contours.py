import numpy as np
import pytest
from mpi4py import MPI

from dgvof.measures import contours
from dgvof.measures.cells import Cells
from dgvof.site.meshing import build_site
from tests.output.prescribed import gliding_case


def soil(dimension=2, **overrides):
    site = build_site(gliding_case(dimension, **overrides), MPI.COMM_SELF)
    domain, fraction = site.domain, site.fraction
    cells = Cells.of(domain)
    return cells, fraction, cells.points[cells.corners].mean(axis=1)


@pytest.mark.parametrize("height", [2.0, 2.1, 2.25, 2.4])
def test_a_level_bed_has_its_surface_at_its_height_within_the_cell(height):
    cells, fraction, _ = soil(initial__box=[[0, 0], [12, height]])
    (line,) = contours.join(contours.surface(cells, fraction))
    assert (line[0, 0], line[-1, 0]) == (0, 12)
    np.testing.assert_allclose(line[:, 1], height, atol=1e-8)


@pytest.mark.parametrize("shape", ["quadrilateral", "triangle"])
def test_a_disc_is_one_closed_line(shape):
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    disc = np.column_stack([6 + 1.5 * np.cos(angles), 2 + 1.5 * np.sin(angles)])
    cells, fraction, _ = soil(initial__polygon=disc, mesh__cells=[90, 30], mesh__cell_type=shape)
    (line,) = contours.join(contours.surface(cells, fraction))
    assert (line[0] == line[-1]).all()
    np.testing.assert_allclose(np.linalg.norm(line - [6, 2], axis=1), 1.5, atol=0.02)


@pytest.mark.parametrize("shape", ["hexahedron", "tetrahedron"])
def test_a_plane_in_three_dimensions_has_its_area(shape):
    cells, _, centres = soil(3, mesh__cell_type=shape)
    triangles = contours.surface(cells, 0.5 + 0.1 * (2.1 - centres[:, 2]))
    # At a wall the cells round a node lie to one side of it, so leave out one layer of them.
    triangles = triangles[(np.abs(triangles.mean(axis=1)[:, :2] - [6, 1]) < [5.5, 0.5]).all(axis=1)]
    normals = np.cross(*np.diff(triangles, axis=1).swapaxes(0, 1))
    assert np.linalg.norm(normals, axis=1).sum() / 2 == pytest.approx(11)
    np.testing.assert_allclose(triangles[..., 2], 2.1)


@pytest.mark.parametrize("height", [2.0, 2.2, 2.3])
def test_the_failure_line_runs_from_the_floor_to_the_surface_and_not_along_it(height):
    cells, fraction, centres = soil(initial__box=[[0, 0], [8, height]])
    strain = centres[:, 0] / 11 * (fraction >= 0.5)
    (line,) = contours.join(contours.failure_line(cells, fraction, strain))
    np.testing.assert_allclose(line[:, 0], 3.3, atol=1e-6)
    assert sorted(line[[0, -1], 1]) == pytest.approx([0, height])


def test_soil_that_has_failed_throughout_has_no_failure_line():
    cells, fraction, _ = soil(initial__polygon=[[0, 0], [7, 0], [0, 3.1]])
    assert contours.failure_line(cells, fraction, 2.0 * (fraction >= 0.5)).size == 0


def test_joining_does_not_depend_on_the_order_or_direction_of_the_segments():
    wave = np.column_stack([np.arange(9.0), np.sin(np.arange(9.0))])
    segments = np.stack([wave[:-1], wave[1:]], axis=1)
    segments[::3] = segments[::3, ::-1].copy()
    first, second = contours.join(np.random.default_rng(0).permutation(np.delete(segments, 4, 0)))
    np.testing.assert_array_equal(first, wave[:5])
    np.testing.assert_array_equal(second, wave[5:])
