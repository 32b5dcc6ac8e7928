"""A slide that the ends of its section hold back."""

import pytest

import dgvof
from tests.runs import advance


@pytest.mark.parametrize(
    ("left", "boundary", "is_told"),
    [(-2, {}, True), (-2, {"left": "wall"}, False), (-12, {}, False)],
)
def test_a_slide_that_reaches_the_end_of_its_section_gets_a_notice(left, boundary, is_told, capsys):
    case = dgvof.Case(
        mesh={"cell_size": 0.5},
        soil={"density": 2000, "friction_angle": 20},
        initial={"polygon": [[left, 0], [14, 0], [14, 1], [1, 1], [0, 6], [left, 6]]},
        boundary={"top": "open", **boundary},
        time={"end": 2},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
    assert ("the slide reaches the side 'left'" in capsys.readouterr().err) == is_told
