"""dgvof validate, on its cheapest topics."""

import csv

import pytest

from dgvof.cli import main
from dgvof.validation import TOPICS


def rows(folder):
    with (folder / "validation.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_water_column_meets_martin_and_moyce(data, tmp_path):
    assert main(["validate", "--quick", "--only=water", f"--data={data}", f"--out={tmp_path}"]) == 0
    assert rows(tmp_path)[0]["verdict"] == "met"
    assert (tmp_path / "water.png").exists()


def test_without_the_published_data_the_rest_runs(tmp_path, capsys):
    words = ["validate", "--quick", f"--data={tmp_path}", f"--out={tmp_path / 'out'}", "--only"]
    assert main([*words, "bui"]) == 2
    assert main([*words, "bui", "cylinder"]) == 0
    assert capsys.readouterr().err.count("lacks the published data for bui") == 2
    assert {row["topic"] for row in rows(tmp_path / "out")} == {"cylinder"}
    assert float(rows(tmp_path / "out")[0]["value"]) == pytest.approx(1.24, rel=0.3)


@pytest.mark.parametrize("topic", TOPICS)
def test_quick_grids_are_coarser(topic):
    quick, full = (TOPICS[topic].cases(flag) for flag in (True, False))
    assert all(case.mesh.cells <= full[name].mesh.cells for name, case in quick.items())
