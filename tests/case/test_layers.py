import pytest

from dgvof import InputError, load_case
from dgvof.case import Side, parse_setting

BLOCK = load_case("demo_cohesive")


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("a.b=[90, 30]", [90, 30]),
        ("a.b = 1e-3", 1e-3),
        ("a.b=.5", 0.5),
        ("a.b=false", False),
        ("a.b=law.py:f", "law.py:f"),
        ("a.b='12'", "12"),
        ("a.b={type='wall'}", {"type": "wall"}),
        ("a.b=", None),
    ],
)
def test_a_setting_is_toml_or_else_a_string(setting, value):
    assert parse_setting(setting) == ("a.b", value)


def test_a_setting_needs_an_equals_sign():
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_setting("time.end")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_new_law_inherits_only_the_parameters_that_it_takes(tmp_path, encoding):
    assert BLOCK.replace({"soil.law": "von_mises"}).soil.parameters == {"cohesion": 5000}
    assert BLOCK.replace({"soil.law": "mohr_coulomb"}).soil.parameters == BLOCK.soil.parameters

    file = tmp_path / "law.py"
    file.write_text("raise SystemExit\ndef mine(state, *, friction_angle, grip): ...", encoding)
    soil = BLOCK.replace({"soil.typo": 1, "soil.law": f"{file}:mine", "soil.grip": 2}).soil
    assert soil.parameters == {"friction_angle": 25, "grip": 2, "typo": 1}
    assert soil.regularization == 100


def test_an_alternative_replaces_the_inherited_one():
    case = BLOCK.replace({"initial.polygon": [[0, 0], [1, 0], [0, 1]], "time.courant": 0.2})
    assert case.initial.box is None
    assert case.replace({"time.step": 0.1}).replace({"time.courant": 0.3}).time.step is None


def test_defaults_follow_a_change_of_dimension():
    case = BLOCK.replace({"mesh.cell_type": "triangle"}).replace(
        {"mesh.size": [3, 1, 2], "mesh.cells": [3, 1, 2], "initial.box": [[0, 0, 0], [1, 1, 1]]}
    )
    assert (case.gravity, case.mesh.cell_type) == ((0, 0, -9.81), "hexahedron")


def test_a_new_mesh_source_drops_the_old_one(tmp_path):
    file = tmp_path / "ground"
    file.touch()
    on_file = BLOCK.replace({"mesh.file": file, "mesh.scale": 0.001})
    assert (on_file.mesh.size, on_file.mesh.cells, on_file.gravity) == (None, None, None)
    assert on_file.gravity_in(3) == (0, 0, -9.81)
    assert on_file.boundary == BLOCK.boundary
    assert on_file.replace({"mesh.size": [1, 1], "mesh.cells": [2, 2]}).mesh.scale == 1

    mesh = BLOCK.replace({"mesh.terrain": file, "mesh.crop": [10, 50]}).mesh
    assert (mesh.size, mesh.cells, mesh.crop) == (None, (300, 100), ((10,), (50,)))

    assert list(BLOCK.replace({"mesh.file": file, "boundary.sky": "open"}).boundary) == ["sky"]
    assert len(BLOCK.replace({"mesh.file": file, "boundary.top": "slip"}).boundary) == 4


def test_a_side_keeps_its_keys_until_its_type_changes():
    rough = BLOCK.replace({"boundary.bottom": "coulomb", "boundary.bottom.friction_angle": 20})
    rougher = rough.replace({"boundary.bottom.friction_angle": 30})
    assert rougher.boundary["bottom"] == Side(type="coulomb", friction_angle=30)
    assert rough.replace({"boundary.bottom.type": "slip"}).boundary["bottom"] == Side(type="slip")
    assert "top" not in rough.replace({"boundary.top": None}).boundary
    assert rough.replace({"boundary": {"top": "open"}}).boundary == {"top": Side(type="open")}
