"""Derived fields follow their inputs, whatever the order in which they are read."""

import numpy as np
import pytest

import dgvof
from dgvof.fv import derived
from tests.runs import coarse


@pytest.fixture
def region():
    with dgvof.Simulation(coarse("demo_phi25", 6)) as simulation:
        yield simulation._region


def test_a_chain_follows_fields_constants_and_moves_and_does_no_needless_work(region):
    a, factor, last, updates = region.in_cells(), region.constant(2), region.in_cells(), []
    b = derived.in_cells(region, factor * a + 1)
    region.derive(lambda: (updates.append(1), last.set(10 * b.array)), [b], last)
    assert last.array == pytest.approx(10)
    a.set(3)
    factor.set(4)
    assert last.array == pytest.approx(130)
    factor.set(4)
    assert last.array == pytest.approx(130) and len(updates) == 2
    region.move(np.arange(12) < 5)
    assert last.array == pytest.approx([10] * 5)


def test_a_field_cannot_be_changed_unnoticed(region):
    with pytest.raises(ValueError, match="read-only"):
        region.in_cells().array[:] = 1
