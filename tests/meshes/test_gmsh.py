import sys
from pathlib import Path

import numpy as np
import pytest

from dgvof import meshes
from dgvof.errors import InputError

gmsh = pytest.importorskip("gmsh")

SAMPLES = Path(meshes.__file__).parent
# 2 m by 1 m. Surface 1 is the left half, and line 7 parts the halves.
HALVES = """
Point(1) = {0, 0, 0, 0.5}; Point(2) = {1, 0, 0, 0.5}; Point(3) = {2, 0, 0, 0.5};
Point(4) = {2, 1, 0, 0.5}; Point(5) = {1, 1, 0, 0.5}; Point(6) = {0, 1, 0, 0.5};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 3;
"""
GROUPS = """
Physical Curve("floor", 11) = {1, 2}; Physical Curve(12) = {3}; Physical Curve("cut", 13) = {7};
Physical Surface("dam", 21) = {1}; Physical Surface("all", 22) = {1, 2};
"""
EXTRUDED = "Extrude {0, 0, 1} { Surface{1, 2}; Layers{2}; Recombine; }\n"


def save(script, version=4.1, binary=0, order=1):
    target = script.with_suffix(".msh")
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(script))
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(str(target))
    gmsh.finalize()
    return target


def triangles(points, *cells):
    nodes = "".join(f"{n} {x} {y} 0\n" for n, (x, y) in enumerate(points, 1))
    elements = "".join(f"{n} 2 2 1 1 {a} {b} {c}\n" for n, (a, b, c) in enumerate(cells, 1))
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n{nodes}$EndNodes\n"
        f"$Elements\n{len(cells)}\n{elements}$EndElements\n"
    )


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
def test_every_format_gives_the_same_groups(build, write, capfd, version, binary):
    file = save(write("é à.geo", HALVES + GROUPS), version, binary)
    built = build({"file": file}, {"region": 21})
    assert built.facets == {"floor": 4, "12": 2, "untagged": 6}
    assert built.midpoints("12")[:, 0] == pytest.approx(2)
    assert (built.soil, built.volumes.sum()) == pytest.approx((1, 2))
    assert [built.domain.side(name) for name in (11, "11", "Floor", 12)] == ["floor"] * 3 + ["12"]
    assert not gmsh.isInitialized()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scripts_in_any_encoding(build, write, encoding):
    script = (HALVES + 'Physical Surface("côte") = {1};').replace("\n", "\r\n")
    file = write("slope.geo", script, encoding)
    assert build({"file": file}, {"region": "côte"}).soil == pytest.approx(1)


def test_a_batch_script_that_includes_another_and_exits(build, write):
    write("halves.geo", HALVES)
    script = write("a.geo", 'Include "halves.geo";\nMesh 2;\nRefineMesh;\nExit;')
    assert build({"file": script}).facets == {"untagged": 24}


def test_higher_order_cells_use_their_corners(build, write, capsys):
    script = write("a.geo", HALVES + GROUPS)
    straight, curved = (build({"file": save(script, order=order)}) for order in (1, 3))
    assert np.array_equal(curved.corners, straight.corners)
    assert capsys.readouterr().err.count("higher-order") == 1


@pytest.mark.parametrize(
    ("extra", "cell_type", "split"),
    [
        ("Transfinite Surface{1}; Recombine Surface{1};", "triangle", True),
        ("Transfinite Surface{1, 2}; Recombine Surface{1, 2};", "quadrilateral", False),
        ("Transfinite Surface{1, 2}; Recombine Surface{1, 2};" + EXTRUDED, "hexahedron", False),
        ("Transfinite Surface{1}; Recombine Surface{1};" + EXTRUDED, "tetrahedron", True),
        ("Recombine Surface{1}; Extrude {0, 0, 1} { Surface{1, 2}; }", "tetrahedron", True),
    ],
    ids=["mixed", "quadrilaterals", "hexahedra", "prisms", "pyramids"],
)
def test_cells_fill_the_shape_and_match(build, write, capsys, extra, cell_type, split):
    solid = "Extrude" in extra
    base = 'Physical Surface("base") = {1, 2};' if solid else 'Physical Curve("base") = {1, 2};'
    built = build({"file": write("a.geo", HALVES + extra + base)})
    assert built.cell_type == cell_type
    assert built.volumes.sum() == pytest.approx(2)
    assert capsys.readouterr().err.count("split") == split
    # Faces that did not match would be boundary facets on the inside.
    others = built.midpoints("untagged")
    assert (np.minimum(others, built.points.max(axis=0) - others).min(axis=1) < 1e-9).all()
    assert others[:, -1].min() > 0
    assert built.midpoints("base")[:, -1] == pytest.approx(0)


@pytest.mark.parametrize("turn", [0, 0.4, np.pi / 2])
def test_a_section_drawn_upright(build, write, turn):
    rotate = "Rotate {{%s}, {0, 0, 0}, %r} { Surface{1, 2}; }\n"
    script = HALVES + rotate % ("1, 0, 0", np.pi / 2) + rotate % ("0, 0, 1", turn) + GROUPS
    built = build({"file": write("a.geo", script)}, {"region": "dam"})
    assert built.points.max(axis=0) == pytest.approx([2, 1])
    assert built.corners[built.fraction == 1].max() == pytest.approx(1)


def test_scale_and_map_coordinates(build, write):
    script = HALVES + "Translate {5000, 0, 0} { Surface{1, 2}; }\n"
    built = build(
        {"file": write("a.geo", script), "scale": 1000}, {"box": [[5e6, 0], [5e6 + 300, 10]]}
    )
    assert list(built.domain.origin) == [5e6, 0]
    assert built.soil == pytest.approx(3000)


def test_overlapping_sides_follow_the_case(build, write):
    mesh = {"file": write("a.geo", HALVES + GROUPS + 'Physical Curve("rim") = {1:6};')}
    assert build(mesh).facets == {"floor": 4, "12": 2, "rim": 6}
    assert build(mesh, boundary={"rim": "slip"}).facets == {"rim": 12}
    assert build(mesh, boundary={"rim": "slip", "11": "slip"}).facets == {"floor": 4, "rim": 8}
    with pytest.raises(InputError, match="'floor' and 'rim' overlap"):
        build(mesh, boundary={"rim": "slip", "floor": "wall"})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"boundary": {"top": "open"}}, r"no side 'top'; it has floor \(11\), 12, untagged"),
        ({"boundary": {"cut": "wall"}}, "'cut' is not on the boundary"),
        ({"boundary": {"floor": "wall", "11": "slip"}}, "two conditions"),
        ({"initial": {"region": "soil"}}, r"no region 'soil'; it has dam \(21\), all \(22\)"),
        ({"initial": {"box": [[0, 0, 0], [1, 1, 1]]}}, "initial.box: is 3-D, but the mesh is 2-D"),
        ({"gravity": [0, 0, -9.81]}, "gravity: is 3-D"),
        ({"boundary": {"floor": {"velocity": [1, 0, 0]}}}, "floor.velocity: is 3-D"),
    ],
)
def test_a_case_that_does_not_fit_its_mesh(build, write, tables, message):
    with pytest.raises(InputError, match=message):
        build({"file": write("a.geo", HALVES + GROUPS)}, **tables)


@pytest.mark.parametrize(
    ("extra", "message"),
    [(EXTRUDED, "needs a 2-D mesh"), ("Translate {-1, 0, 0} { Surface{1, 2}; }", "x = -1")],
)
def test_axisymmetry_needs_a_half_plane(build, write, extra, message):
    with pytest.raises(InputError, match=message):
        build({"file": write("a.geo", HALVES + extra), "axisymmetric": True})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.geo", "Point(1) = {0, 0;", "syntax error"),
        ("a.geo", "Point(1) = {0, 0, 0};", "no 2-D or 3-D cells"),
        ("a.geo", HALVES + "Rotate {{1, 0, 0}, {0, 0, 0}, 1} { Surface{1, 2}; }", "upright"),
        ("a.msh", HALVES, "not a Gmsh mesh"),
        ("a.msh", triangles([(0, 0), (1, 0), (0, 1)], (1, 2, 3))[:-20], "cut short"),
        ("a.msh", triangles([(0, 0), (1, 0), (0, 1)], (1, 2, 9)), "Gmsh cannot read"),
        ("a.msh", triangles([(0, 0), (1, 0), (0, "nan")], (1, 2, 3)), "not a finite"),
        ("a.msh", triangles([(0, 0), (1, 1), (2, 2)], (1, 2, 3)), r"\(1, 1\) is degenerate"),
    ],
    ids=range(8),
)
def test_broken_files_are_refused(build, write, name, text, message):
    with pytest.raises(InputError, match=f"mesh.file: .*{name}: .*{message}"):
        build({"file": write(name, text)})
    assert not gmsh.isInitialized()


def test_parts_that_were_never_joined_get_a_notice(build, write, capsys):
    points = [(0, 0), (1, 0), (0, 1), (1, 0), (0, 1), (1, 1)]
    build({"file": write("a.msh", triangles(points, (1, 2, 3), (4, 6, 5)))})
    assert "touch at (0.5, 0.5)" in capsys.readouterr().err


def test_the_callers_own_gmsh_session_survives(build, write):
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        assert build({"file": write("a.geo", HALVES)}).soil == pytest.approx(2)
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities(2)) == ("mine", [(2, 1)])
    finally:
        gmsh.finalize()


def test_missing_libraries_are_named_and_boxes_do_without(build, write, monkeypatch):
    monkeypatch.delitem(sys.modules, "gmsh")
    monkeypatch.syspath_prepend(write("gmsh.py", "raise OSError('libGLU.so.1')").parent)
    assert build({"size": [2, 1], "cells": [2, 1]}).soil == pytest.approx(2)
    with pytest.raises(InputError, match=r"libGLU.so.1.*libglu1-mesa"):
        build({"file": write("a.geo", HALVES)})


@pytest.mark.parametrize(
    ("name", "region", "area", "cell_type", "more_sides"),
    [
        ("embankment", "soil", 100.5, "quadrilateral", []),
        ("barrier", "soil", 8, "quadrilateral", ["barrier"]),
        ("box_triangles", "box", 48, "triangle", []),
        ("box_quadrilaterals", "box", 48, "quadrilateral", []),
    ],
)
def test_samples(build, capsys, name, region, area, cell_type, more_sides):
    built = build({"file": SAMPLES / f"{name}.geo"}, {"region": region})
    assert (built.soil, built.cell_type) == (pytest.approx(area), cell_type)
    assert set(built.facets) == {"left", "right", "bottom", "top", *more_sides}
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("extra", "area"),
    [("", 1), ("Mesh.SaveAll = 1;", 2), ("Mesh.ScalingFactor = 3;", 9)],
)
def test_a_script_gives_the_mesh_that_gmsh_saves_from_it(build, write, capsys, extra, area):
    script = write("a.geo", f'{HALVES}Physical Surface("dam") = {{1}};\n{extra}\n')
    from_script, from_file = (build({"file": file}) for file in (script, save(script)))
    assert from_script.volumes.sum() == pytest.approx(area)
    assert from_script.corners == pytest.approx(from_file.corners)
    assert capsys.readouterr().err.count("in no physical group") == (area != 2)


RECTANGLE = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 900, 400};\n'


@pytest.mark.parametrize(
    "script",
    [
        RECTANGLE + "Mesh.MeshSizeMax = 0.01;",
        RECTANGLE + "MeshSize{:} = 1e-7; Mesh 2;",
        RECTANGLE + 'Field[1] = MathEval; Field[1].F = "0.01"; Background Field = 1;',
        RECTANGLE + "Transfinite Curve{:} = 50000; Transfinite Surface{1};",
        RECTANGLE + "Mesh 2;" + "RefineMesh;" * 14,
        RECTANGLE + "Extrude {0, 0, 100} { Surface{1}; }\nMesh.MeshSizeMax = 0.2;",
    ],
    ids=range(6),
)
def test_a_script_of_too_many_cells_is_refused_without_meshing_it(build, write, script):
    with pytest.raises(InputError, match=r"a.geo: about [\d,]+ cells"):
        build({"file": write("a.geo", script)})
