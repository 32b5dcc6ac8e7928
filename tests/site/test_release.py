"""A release keeps its volume, and says so where it cannot."""

import re

import numpy as np
import pytest
import shapely

from dgvof import InputError
from tests.gis import EAST, NORTH, outlines, raster

RING = shapely.Point(100, 100).buffer(40) - shapely.Point(110, 100).buffer(15)
PARTS = shapely.MultiPolygon([RING, shapely.box(200, 50, 203, 57)])


@pytest.fixture
def ground(tmp_path):
    return raster(tmp_path / "ground.tif", lambda x, y: 900 - 0.75 * x)


@pytest.mark.parametrize(
    ("name", "crs", "mesh"),
    [
        ("a.shp", "EPSG:32632", {"cell_size": 7}),
        ("a.shp", None, {"cell_size": 45}),
        ("a.gpkg", "EPSG:2056", {"cells": [9, 5, 3], "height": 4}),
        ("a.geojson", "EPSG:4326", {"cell_size": 20, "cell_type": "tetrahedron"}),
    ],
)
def test_an_outline_keeps_its_volume_on_any_mesh(build, tmp_path, ground, name, crs, mesh):
    file = outlines(tmp_path / name, [shapely.force_3d(PARTS, 7)], crs, THICKNESS=[2.0])
    built = build({"terrain": ground, **mesh}, {"outline": file, "measured": "Normal"})
    assert built.volume == pytest.approx(2 * PARTS.area * 1.25, rel=1e-4)
    middle = np.add(PARTS.centroid.coords[0], [EAST, NORTH])
    assert built.centroid[:2] == pytest.approx(middle, abs=mesh.get("cell_size", 40) / 8)


def test_a_later_polygon_replaces_an_earlier(build, tmp_path, ground):
    boxes = [shapely.box(50, 50, 100, 100), shapely.box(90, 50, 110, 100)]
    file = outlines(tmp_path / "a.gpkg", boxes, thickness=["1", "2,5"])
    mesh = {"terrain": ground, "cell_size": 10}
    assert build(mesh, {"outline": file}).volume == pytest.approx(50 * (40 + 20 * 2.5))
    assert build(mesh, {"outline": file, "thickness": 3}).volume == pytest.approx(50 * 60 * 3)


@pytest.mark.parametrize("cell_size", [3, 37])
def test_a_raster_on_another_grid_keeps_its_volume(build, tmp_path, ground, capsys, cell_size):
    def heap(x, y):
        depth = 6 - np.hypot(x - 42, y - 42) / 6
        return np.where((depth < 0) | ((x == 30) & (y == 30)), -9999, depth)

    file = raster(tmp_path / "a.asc", heap, (30, 30), 3, (EAST + 61.3, NORTH + 40.7), None)
    built = build({"terrain": ground, "cell_size": cell_size}, {"thickness": file})
    assert built.volume == pytest.approx(np.pi * 36**2 * 6 / 3, rel=1e-3)
    assert "1 pixels of NODATA" in capsys.readouterr().err


def test_a_profile_of_thickness_keeps_its_cliffs(build, write):
    file = write("a.csv", "1.1,2\n3.3,2\n3.3,1\n4.3,0")
    assert build({"size": [6, 3], "cell_size": 1}, {"thickness": file}).volume == pytest.approx(4.9)


def test_a_hole_in_a_survey_is_closed_and_its_ragged_edge_is_noticed(
    build, tmp_path, ground, capsys
):
    def survey(x, y):
        return np.where((np.hypot(x - 50, y - 50) < 1) | (x + y > 400), np.nan, 902 - 0.75 * x)

    crop = [[EAST, NORTH], [EAST + 100, NORTH + 100]]
    mesh = {"terrain": ground, "cells": [4, 4, 3], "crop": crop}
    soil = {"surface": raster(tmp_path / "a.tif", survey)}
    assert build(mesh, soil).volume == pytest.approx(2e4, rel=1e-3)
    assert "stay empty" not in capsys.readouterr().err
    build(mesh | {"crop": None}, soil)
    assert "stay empty" in capsys.readouterr().err
    whole = build({"terrain": ground, "cell_size": 25}, soil)
    assert whole.volume == pytest.approx(2 * (300 * 200 - 100**2 / 2), rel=0.01)


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        ({"crop": [[EAST + 75, NORTH], [EAST + 300, NORTH + 200]]}, "25 % .* outside the mesh"),
        ({"height": 3}, "25 % .* see mesh.height"),
    ],
)
def test_no_soil_is_cut_off_without_a_notice(build, tmp_path, ground, capsys, mesh, cause):
    file = outlines(tmp_path / "a.shp", [shapely.box(50, 50, 150, 100)], thickness=[4.0])
    built = build({"terrain": ground, "cell_size": 10, **mesh}, {"outline": file})
    assert built.volume == pytest.approx(0.75 * 2e4)
    assert re.search(cause, capsys.readouterr().err)


def test_layers_grow_evenly_from_the_first(build, ground):
    mesh = {"terrain": ground, "cell_size": 50, "layers": 4, "first_layer": 0.5, "height": 7.5}
    assert build(mesh, {"thickness": 1}).heights == pytest.approx([0.5, 1, 2, 4])
    with pytest.raises(InputError, match=r"mesh\.first_layer: 4 layers of 2 m or more do not fit"):
        build(mesh | {"first_layer": 2}, {"thickness": 1})


def test_bad_outlines_are_refused_with_their_cause(build, tmp_path, ground, write):
    two = outlines(outlines(tmp_path / "two.gpkg", [RING], layer="a"), [RING], layer="b")
    lone = outlines(tmp_path / "lone.shp", [RING])
    lone.with_suffix(".shx").unlink()
    far = outlines(tmp_path / "far.shp", [shapely.box(900, 0, 950, 50)], thickness=[1.0])
    for soil, cause in (
        (
            {"outline": outlines(tmp_path / "a.shp", [RING], thickness=[np.nan])},
            "initial.thickness",
        ),
        ({"outline": two}, "has the layers a, b"),
        ({"outline": two, "layer": "c"}, "no layer 'c'"),
        ({"outline": lone}, "has no lone.shx"),
        ({"outline": far}, r"puts no soil on the mesh: it spans \(500900, 5200000\)"),
        ({"outline": write("a.geojson", '{"type": "Point", "coordinates": [1, 2]}')}, "no polygon"),
        ({"outline": write("b.geojson", '{"type": "Polygon", "coord')}, "GDAL cannot read it"),
    ):
        with pytest.raises(InputError, match=f"initial.outline: .*{cause}"):
            build({"terrain": ground, "cell_size": 50}, soil)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "avakot/relKot.shp",
            "geotiff/scarpFluchthorn_perimeter.shp",
            "vector/refPolygon.geojson",
        ),
        *("popeletzbach2009/eventArea20090407.shp", "filisur2012/avaFilisur1_release_area.gpkg"),
    ],
)
def test_published_outlines_load(data, name):
    from dgvof.inputs.frames import Frame
    from dgvof.inputs.outlines import read_outlines

    areas = {"relKot": 15188, "eventArea20090407": 98837}
    file = data / "inputs" / name
    area = sum(patch.shape.area for patch in read_outlines(file, Frame(), None))
    assert area == pytest.approx(areas[file.stem], abs=1) if file.stem in areas else area > 0


def test_the_avalanche_of_avakot_has_its_published_volume(build, data):
    mesh = {"terrain": data / "inputs/avakot/avaKot.asc", "cell_size": 40, "layers": 2}
    soil = {"outline": data / "inputs/avakot/relKot.shp", "measured": "normal"}
    assert build(mesh, soil).volume == pytest.approx(21_700, rel=0.005)
