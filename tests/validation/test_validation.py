"""dgvof validate, on its cheapest topics."""

import csv

import numpy as np
import pytest

from dgvof.cli import main
from dgvof.studies.records import write_record
from dgvof.validation import TOPICS
from dgvof.validation.topic import Data


def rows(folder):
    with (folder / "validation.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_water_column_meets_martin_and_moyce(data, tmp_path):
    assert main(["validate", "--quick", "--only=water", f"--data={data}", f"--out={tmp_path}"]) == 0
    assert abs(float(rows(tmp_path)[0]["value"])) <= 10
    assert (tmp_path / "water.png").exists()


def test_numpys_numbers_reach_the_report(tmp_path):
    checks = {"bui": [{"quantity": "steps", "value": np.int64(51)}]}
    write_record(tmp_path, "validate", {"quick": np.False_, "checks": checks})
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ">51<" in page and "coarse" not in page


def test_without_the_published_data_the_rest_runs(tmp_path, capsys):
    words = ["validate", "--quick", f"--data={tmp_path}", f"--out={tmp_path / 'out'}", "--only"]
    assert main([*words, "bui"]) == 2
    assert main([*words, "bui", "cylinder"]) == 0
    assert capsys.readouterr().err.count("lacks the published data for bui") == 2
    assert {row["topic"] for row in rows(tmp_path / "out")} == {"cylinder"}
    assert float(rows(tmp_path / "out")[0]["value"]) == pytest.approx(1.24, rel=0.3)


@pytest.mark.parametrize("topic", TOPICS)
def test_quick_grids_are_coarser(topic, request):
    data = Data(request.getfixturevalue("data")) if TOPICS[topic].files else None
    quick, full = (TOPICS[topic].cases(flag, data) for flag in (True, False))

    def fineness(case):
        return case.mesh.cells or -case.mesh.cell_size

    assert all(fineness(case) <= fineness(full[name]) for name, case in quick.items())
