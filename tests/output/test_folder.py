"""Which folder a run takes, what it may delete there, and the copy of its case."""

import os
import shutil
from pathlib import Path

import pytest

from dgvof import InputError, load_case, load_results, simulate
from tests.output.prescribed import gliding_case

pytestmark = pytest.mark.usefixtures("gliding")

LAW = (
    "def weak(state, *, friction, cohesion=7.0):\n    return cohesion + friction * state.pressure\n"
)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def case_with_law():
    Path("mine.py").write_text(LAW)
    return gliding_case(soil__law="mine.py:weak", soil__friction=0.3)


def test_default_folders_are_numbered_and_the_latest_resumes():
    names = [simulate(gliding_case()).folder.name for _ in range(3)]
    assert names == ["case", "case-2", "case-3"]
    assert simulate(gliding_case(), resume=True).folder == Path("results/case-3").absolute()
    assert simulate(gliding_case(), overwrite=True).folder.name == "case"


def test_results_are_refused_and_untouched():
    before = contents(simulate(gliding_case(), "out").folder)
    with pytest.raises(InputError, match=r"out already holds results.*--resume.*--overwrite"):
        simulate(gliding_case(), "out")
    assert contents(Path("out").absolute()) == before


def test_overwriting_deletes_our_files_and_no_others():
    simulate(case_with_law().replace({"time.every": 0.25}), "out")
    theirs = {Path("out", name) for name in ("notes.txt", "fields/cut.vtu", "case_files/b.py")}
    for path in theirs:
        path.write_text("mine")
    simulate(gliding_case(3, output__fields=False), "out", overwrite=True)
    fresh = simulate(gliding_case(3, output__fields=False), "fresh").folder
    ours = {"out" / path.relative_to(fresh) for path in contents(fresh)}
    assert contents("out").keys() == ours | theirs


@pytest.mark.parametrize("name", ["case.toml", "surface.csv", "summary.json"])
def test_a_file_of_the_user_with_one_of_our_names_is_never_replaced(name):
    Path(name).write_text("{}")
    with pytest.raises(InputError, match=name):
        simulate(gliding_case(), ".", overwrite=True)
    assert Path(name).read_text() == "{}"


def test_a_case_that_cannot_start_spoils_nothing_and_leaves_nothing():
    before = contents(simulate(gliding_case(), "out").folder)
    no_soil = gliding_case(initial__box=[[20, 20], [21, 21]])
    for options in ({"out": "out", "overwrite": True}, {"out": "new"}):
        with pytest.raises(InputError):
            simulate(no_soil, **options)
    assert contents(Path("out").absolute()) == before
    assert os.listdir() == ["out"]


def test_a_folder_in_use_is_refused():
    def intrude(_):
        with pytest.raises(InputError, match="out is in use by another run"):
            simulate(gliding_case(), "out", overwrite=True)

    assert simulate(gliding_case(), "out", callback=intrude).summary["steps"] == 4


def test_a_place_that_cannot_be_written_gets_a_message():
    Path("file").touch()
    with pytest.raises(InputError, match="file is a file"):
        simulate(gliding_case(), "file")
    with pytest.raises(InputError, match="Cannot write file/out: Not a directory"):
        simulate(gliding_case(), "file/out")


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_folder_gets_a_message():
    Path("out").mkdir(0o555)
    with pytest.raises(InputError, match="Cannot write out: Permission denied"):
        simulate(gliding_case(), "out")


def test_the_moved_folder_repeats_the_run_without_the_original_law():
    first = simulate(case_with_law(), "out")
    Path("mine.py").unlink()
    shutil.move("out", "moved")
    case = load_results("moved").case
    assert case.soil.parameters == {"friction": 0.3, "cohesion": 7.0}
    assert case.input_files()["soil.law"].read_text() == LAW
    again = simulate(case, "moved", overwrite=True)
    assert (again.outputs, again.summary["setup"]) == (first.outputs, first.summary["setup"])
    assert load_case("moved") == case


def test_a_law_from_a_notebook_runs_and_resumes():
    def law(state, *, cohesion=1.0, shape=abs):
        return shape(cohesion)

    simulate(gliding_case(soil__law=law), "out")
    results = simulate(gliding_case(soil__law=law, time__end=2), "out", resume=True)
    assert results.times == [0, 0.5, 1, 2]
    with pytest.raises(InputError, match="notebook"):
        _ = results.case
