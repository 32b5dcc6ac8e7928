import re
import shutil
from pathlib import Path

import pytest

from dgvof import Case, InputError, load_case


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text=""):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return Path(name).absolute()


def test_paths_are_relative_to_whoever_names_them():
    mesh, law, survey = write("base/slope.msh"), write("own/law.py"), write("survey.csv")
    write("base/parent.toml", 'extends = "demo_phi45"\nmesh.file = "slope.msh"')
    write("own/child.toml", 'extends = "../base/parent.toml"\nsoil.law = "law.py:mine"')
    case = load_case("own/child.toml", {"initial.surface": "survey.csv"})
    assert case.input_files() == {"mesh.file": mesh, "soil.law": law, "initial.surface": survey}
    assert (case.name, case.source, case.soil.regularization) == ("child", "own/child.toml", 1e4)


def test_a_case_written_beside_its_files_can_be_moved():
    case = load_case("demo_bui", {"soil.law": f"{write('run/law.py')}:mine"})
    write("run/case.toml", case.to_toml(Path("run")))
    shutil.move("run", "moved")
    assert load_case("moved").soil.law == f"{Path.cwd()}/moved/law.py:mine"


def test_a_case_keeps_its_files_when_the_working_directory_changes(monkeypatch):
    survey = write("here/survey.csv")
    case = load_case("demo_bui", {"initial.surface": "here/survey.csv"})
    in_code = Case(
        **case.model_dump(exclude_none=True) | {"initial": {"surface": "here/survey.csv"}}
    )
    monkeypatch.chdir("here")
    assert case.replace({"time.end": 1}).initial.surface == survey
    assert in_code.replace({"time.end": 1}).initial.surface == survey


def test_a_file_may_extend_the_demo_that_it_is_named_after():
    write("demo_bui.toml", 'extends = "demo_bui"\ntime.end = 1')
    case = load_case("demo_bui.toml")
    assert (case.time.end, case.soil.density) == (1, 2650)


@pytest.mark.parametrize(
    ("parent", "message"),
    [
        ('extends = "child.toml"', "circle: child.toml → parent.toml → child.toml"),
        ('extends = "demo_cohesiv"', "parent.toml: extends: there is no demo or case file"),
        ("", "child.toml: mesh: is missing."),
        ("extends = 3", "parent.toml: extends: must be one demo or file"),
        ('extends = "demo_bui"\ntime.end = 0', "parent.toml: time.end: must be greater than 0"),
        ("[boundary]\nleft = wall", "left = wall\nWords need quotes"),
        ("[time]\nend = 0,5", "decimals with a point"),
        ("[time]\nend = 2 s", "with a unit needs quotes"),
        ("extends = “demo_bui”", "plain quotes"),
        ('mesh.file = "C:\\meshes"', "forward slashes"),
    ],
)
def test_a_mistake_is_traced_to_the_file_that_holds_it(parent, message):
    write("parent.toml", parent)
    write("child.toml", 'extends = "parent.toml"\ntime.every = 1')
    with pytest.raises(InputError, match=re.escape(message)):
        load_case("child.toml")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("demo_cohesiv", "Did you mean 'demo_cohesive'?"),
        ("demo_bui.toml", "For the demo, write demo_bui."),
        ("slop.toml", "Did you mean 'slope.toml'?"),
        (".", "a folder without a case.toml"),
    ],
)
def test_an_unknown_case_gets_the_nearest_name(name, message):
    write("slope.toml")
    with pytest.raises(InputError, match=re.escape(message)):
        load_case(name)
