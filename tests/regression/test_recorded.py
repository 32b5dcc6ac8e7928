"""No change alters a result unnoticed."""

import json

import pytest

from tests.regression.runs import RECORD, RUNS, SEARCHES, measured

#: Another processor rounds differently, and Newton's method may then stop an iteration sooner.
TOLERANCE = 2e-3


@pytest.mark.parametrize("name", RUNS | SEARCHES)
def test_a_run_gives_what_was_recorded(name, tmp_path):
    recorded = json.loads(RECORD.read_text())[name]
    assert measured(name, tmp_path) == pytest.approx(recorded, rel=TOLERANCE)
