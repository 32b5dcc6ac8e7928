"""Each file of a results folder is cut short in turn, as a crash or a broken copy leaves it."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from dgvof import InputError, Stopped, load_results, simulate
from dgvof.results import upkeep
from tests.output.prescribed import gliding_case

pytestmark = pytest.mark.usefixtures("gliding")

CUTS = {
    "empty": lambda content: b"",
    "half": lambda content: content[: len(content) // 2],
    "whole lines": lambda content: content[: content.rfind(b"\n", 0, len(content) // 2) + 1],
    "zeros": lambda content: content[: len(content) // 2].ljust(len(content), b"\0"),
}


def readings(results):
    """All that can be read of the results, or else the refusal."""
    readers = {"history": lambda: list(results.history.values()), "bed": lambda: results.bed}
    for t in results.times:
        readers[f"profile {t}"] = lambda t=t: results.profile(t)
        readers[f"surface {t}"] = lambda t=t: np.concatenate(results.surface(t))
        readers[f"fields {t}"] = lambda t=t: results.fields(t)["strain"]
    found = {}
    for name, read in readers.items():
        try:
            found[name] = np.array(read()).tolist()
        except InputError:
            found[name] = None
    return found


def stop(simulation):
    if simulation.time == 0.75:
        raise Stopped("enough")


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize(("dimension", "killed"), [(2, False), (2, True), (3, False)])
def test_the_run_resumes_to_the_same_answer_and_names_what_is_lost(
    monkeypatch, dimension, killed, cut
):
    case = gliding_case(dimension, output__checkpoint_minutes=1e-12)
    whole = simulate(case, "whole")
    expected = readings(whole)
    with monkeypatch.context() as patch, pytest.raises(Stopped):
        if killed:
            patch.setattr(upkeep, "close", lambda *_: None)
        simulate(case, "stopped", callback=stop)

    for file in sorted(path for path in Path("stopped").rglob("*.*") if path.is_file()):
        shutil.rmtree("out", ignore_errors=True)
        damaged = shutil.copytree("stopped", Path("out")) / file.relative_to("stopped")
        damaged.write_bytes(CUTS[cut](file.read_bytes()))
        resumed = simulate(case, "out", resume=True, quiet=True)
        assert (resumed.status, resumed.outputs) == ("finished", whole.outputs), file
        differences = {key: x for key, x in readings(resumed).items() if x != expected[key]}
        if differences:
            assert any("has lost" in text for text in resumed.summary["notices"]), file
            assert all(x is None for key, x in differences.items() if key != "history"), file


@pytest.mark.parametrize("how", ["resume", "overwrite"])
def test_an_emptied_summary_without_a_checkpoint_lets_the_run_start_again(how):
    expected = simulate(gliding_case(), "out").outputs
    shutil.rmtree("out/checkpoints")
    Path("out/summary.json").write_text("")
    assert simulate(gliding_case(), "out", **{how: True}).outputs == expected


def test_a_table_that_was_cut_at_the_end_of_a_row_is_not_read_as_whole():
    table = simulate(gliding_case(), "out").folder / "surface.csv"
    table.write_bytes(CUTS["whole lines"](table.read_bytes()))
    with pytest.raises(InputError, match=r"surface.csv is damaged"):
        load_results("out").surface()


def test_all_that_a_checkpoint_lists_is_on_the_disk_before_it(monkeypatch):
    synced, rename = set(), Path.rename
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))

    def publish(path, target):
        waiting = [file for file in Path("out").rglob("[!.]*") if file.stat().st_ino not in synced]
        assert {file.name for file in waiting} <= {"checkpoints"}
        synced.add("a checkpoint")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", publish)
    simulate(gliding_case(), "out")
    assert "a checkpoint" in synced


def test_the_bytes_written_grow_in_proportion_to_the_outputs():
    counters = Path("/proc/self/io")
    if not counters.exists():
        pytest.skip("the system does not count them")

    def written(outputs):
        before = int(counters.read_text().split()[3])
        case = gliding_case(time__every=1 / outputs, output__fields=False)
        assert len(simulate(case, str(outputs), quiet=True).times) == outputs + 1
        return int(counters.read_text().split()[3]) - before

    assert written(400) < 5 * written(100)
