"""The tension cut-off: when soil parts, and what becomes of the crack."""

import numpy as np
import pytest
import ufl

import dgvof
from tests.runs import advance, centroid, coarse, fastest, values

#: The weight of the block below, on a unit of the roof.
WEIGHT = 40e3


def hanging(strength, cells=(12, 20), **tables):
    soil = {"unit_weight": "20 kN/m3", "law": "von_mises", "cohesion": "200 kPa"}
    return dgvof.Case(
        mesh={"size": [1.5, 2.5], "cells": cells},
        soil=soil | {"tensile_strength": strength},
        initial={"box": [[0.5, 0.5], [1, 2.5]]},
        boundary=dict.fromkeys(("left", "right", "bottom"), "open"),
        output={"plots": False},
        **tables,
    )


def blind_to_tension(state, *, cohesion, tensile_strength):
    return ufl.min_value(cohesion, state.pressure + tensile_strength)


@pytest.mark.parametrize("keys", [{}, {"soil.law": blind_to_tension}], ids=["Tresca", "the user's"])
def test_a_block_as_heavy_as_its_tensile_strength_has_a_factor_of_one(keys, tmp_path):
    case = hanging(WEIGHT, safety={"uncertainty": False}).replace(keys)
    assert dgvof.factor_of_safety(case, tmp_path).factor == pytest.approx(1, abs=0.02)


def test_a_lighter_block_hangs_for_good():
    with dgvof.Simulation(hanging(1.1 * WEIGHT, time={"end": 100})) as simulation:
        advance(simulation)
        assert centroid(simulation)[1] == pytest.approx(1.5, abs=1e-4)
        assert fastest(simulation) < 1e-4


def test_a_heavier_block_parts_without_a_thread_and_falls_freely():
    case = hanging(0.7 * WEIGHT, (24, 40), time={"end": 0.33})
    with dgvof.Simulation(case) as simulation:
        advance(simulation, 0.25)
        before = np.median(values(simulation, "velocity")[values(simulation, "fraction") > 0.9, 1])
        advance(simulation)
        c, y = values(simulation, "fraction"), simulation.centres[:, 1]
        after = np.median(values(simulation, "velocity")[c > 0.9, 1])
        assert (before - after) / 0.08 == pytest.approx(9.81, rel=0.02)
        assert c[(y > 2.3) & (y < 2.4)].max() < 0.05
        assert c @ simulation.volumes + simulation.outflow == pytest.approx(1, rel=1e-12)
        assert c.min() > -1e-12 and c.max() < 1 + 1e-12


@pytest.mark.slow
def test_clay_without_tensile_strength_topples_and_keeps_its_volume():
    keys = {"soil__shear_modulus": 0.69e6, "time": {"end": 2}}
    found = []
    for strength in (None, 0):
        case = coarse("demo_cohesive", 60, soil__tensile_strength=strength, **keys)
        with dgvof.Simulation(case) as simulation:
            assert all(step.converged for step in advance(simulation))
            c = values(simulation, "fraction")
            found.append(centroid(simulation)[0] - 2)
            assert c @ simulation.volumes == pytest.approx(8, rel=1e-12)
            assert c.max() < 1 + 1e-9
    assert found[1] > 1.3 * found[0]
