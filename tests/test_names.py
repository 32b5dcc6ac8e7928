"""Our names are read however they are spelt, and the user's stay text."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista
from matplotlib.text import Text

from dgvof import InputError, load_case, simulate
from dgvof.case import parse_setting
from dgvof.cli import main
from dgvof.cli.sweep import parse_values
from dgvof.law import load_law
from dgvof.pictures import figures

SQUARE = """
Point(1) = {0, 0, 0}; Point(2) = {4, 0, 0}; Point(3) = {4, 4, 0}; Point(4) = {0, 4, 0};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Mesh.MeshSizeMax = 1;
"""
SIDES = 'Physical Curve("$5 or $9") = {1}; Physical Curve("_wall") = {4};\n'
SIDES += 'Physical Curve("top.1=a") = {3};\n'


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def short_run_on(script, **keys):
    Path("a $1_$2.toml").write_text(
        'mesh.file = "a.geo"\nsoil = { density = 1850, friction_angle = 25 }\n'
        "initial.box = [[0, 0], [2, 2]]\ntime.end = 0.01\noutput.plots = false\n"
    )
    Path("a.geo").write_text(script)
    return load_case("a $1_$2.toml", keys)


def test_built_in_names_in_any_case_with_hyphens_or_spaces():
    wall = {"boundary.bottom": {"type": "coulomb", "friction_angle": 20}}
    plain = {"soil.law": "mohr_coulomb", "mesh.cell_type": "triangle", "numerics.coupling": "all"}
    typed = {"soil.law": "Mohr - Coulomb", "mesh.cell_type": "Triangle", "numerics.coupling": "ALL"}
    typed |= {"boundary.Bottom.type": "Coulomb", "boundary.TOP": " Open"}
    assert load_case("Demo-Phi25", wall).replace(typed) == load_case("demo_phi25", wall | plain)
    law = load_law(load_case("demo_phi25", {"soil.match": "Shear box"}))
    assert law.parameters["match"] == "shear_box"
    with pytest.raises(InputError, match=r'boundary.top: cannot be "opne"'):
        load_case("demo_phi25", {"boundary.top": "opne"})


def test_quotes_keep_a_text_whole():
    assert parse_values("a.b=\"x,y.csv\",'[z',l'eau,d'or") == (
        "a.b",
        ["x,y.csv", "[z", "l'eau", "d'or"],
    )
    overrides = dict([parse_setting('boundary."top.1=a"=open')])
    assert list(short_run_on(SQUARE + SIDES, **overrides).boundary) == ["top.1=a"]


def test_pictures_show_names_as_they_are(monkeypatch):
    drawn, draw = set(), Text.draw

    def note(text, renderer):
        if not text.get_parse_math():
            drawn.add(text.get_text())
        return draw(text, renderer)

    monkeypatch.setattr(Text, "draw", note)
    figures.draw_pictures(simulate(short_run_on(SQUARE + SIDES), "out"))
    Path("_$a_$.csv").write_text("1,2\n")
    assert main(["compare", "out", "_$a_$.csv", "--quantity", "Depth"]) == 0
    assert {"a $1_$2", "$5 or $9", "_wall", "_$a_$.csv"} <= drawn


def test_the_options_beside_a_script_stay_with_its_results():
    coarse = simulate(short_run_on(SQUARE), "coarse")
    Path("a.geo.opt").write_text("Mesh.MeshSizeFactor = 0.5;\n")
    fine = simulate(short_run_on(SQUARE), "fine")
    assert fine.summary["cells"] > 3 * coarse.summary["cells"]
    Path("a.geo.opt").write_text("Mesh.MeshSizeFactor = 0.6;\n")
    with pytest.raises(InputError, match=r"changed case: mesh.file.opt"):
        simulate(short_run_on(SQUARE), "fine", resume=True)
    shutil.move("fine", "moved")
    assert simulate("moved", "again").summary["cells"] == fine.summary["cells"]


@pytest.mark.parametrize("recombine", ["", "Transfinite Surface{1}; Recombine Surface{1};\n"])
@pytest.mark.parametrize("height", [3, -3])
def test_written_cells_have_positive_volume_and_the_surface_faces_outwards(recombine, height):
    extrude = f"Extrude {{0, 0, {height}}} {{ Surface{{1}}; Layers{{3}}; Recombine; }}\n"
    low = min(height, 0)
    soil = {"initial.box": [[0, 0, low], [4, 4, low + 1.4]]}
    results = simulate(short_run_on(SQUARE + recombine + extrude, **soil), "out")
    assert pyvista.read("out/fields/0000.pvtu").integrate_data()["Volume"] == pytest.approx(48)
    corners = np.array(results.surface(0))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    assert normals[:, 2].min() >= 0
    assert normals[:, 2].sum() == pytest.approx(16)


@pytest.mark.parametrize(
    ("initial", "percent"),
    [
        ({"box": [[0, 0], [4, 5]]}, "20 %"),
        ({"polygon": [[-2, 0], [2, 0], [2, 4]]}, "25 %"),
        ({"surface": "survey.csv"}, "12.5 %"),
        ({"box": [[0, 0], [12, 4]]}, None),
    ],
)
def test_soil_that_the_mesh_cuts_off_is_reported_and_kept(capsys, initial, percent):
    Path("survey.csv").write_text("0,4.5714286\n6,4.5714286\n")
    keys = {"mesh.cells": [6, 4], "initial": initial, "time.end": 0.01, "output.plots": False}
    notices = simulate(load_case("demo_phi25", keys), "out").summary["notices"]
    assert [f"{percent} of the soil is cut off" in text for text in notices] == [True] * bool(
        percent
    )
    assert capsys.readouterr().err == "".join(f"Warning: {text}\n" for text in notices)
