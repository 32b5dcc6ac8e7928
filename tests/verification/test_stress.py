"""The saved stress, and the balance of energy."""

import numpy as np
import pytest

import dgvof
from tests.runs import advance, coarse, values


def shear_stress(stress):
    deviator = stress - np.trace(stress, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
    return np.sqrt((deviator**2).sum(axis=(1, 2)) / 2)


@pytest.mark.parametrize("soil", [{"law": "von_mises", "cohesion": 6000}, {"friction_angle": 25}])
def test_the_saved_stress_is_at_most_the_strength_and_near_it_in_flow(soil, tmp_path):
    case = coarse("demo_phi25", 48, soil=soil, time__end=0.3, output__plots=False)
    fields = dgvof.simulate(case, tmp_path).fields()
    full, stress = fields["fraction"] > 0.99, fields["stress"]
    use = shear_stress(stress[full]) / fields["strength"][full]
    assert use.max() < 1 + 1e-4
    assert np.median(use[fields["shear_rate"][full] > 0.5]) > 0.95
    if "cohesion" in soil:
        assert fields["strength"][full] == pytest.approx(6000, rel=1e-6)
    assert fields["dissipation"].min() >= 0


@pytest.mark.parametrize(
    "bed", ["wall", pytest.param({"type": "coulomb", "friction_angle": 15}, marks=pytest.mark.slow)]
)
def test_the_stress_along_a_wall_sums_to_its_force(bed):
    """To first order, as the centres lie half a cell from the wall."""
    errors = []
    for columns in (48, 96):
        with dgvof.Simulation(coarse("demo_phi25", columns, boundary__bottom=bed)) as simulation:
            advance(simulation, 0.4)
            soil = values(simulation, "fraction") * (simulation.centres[:, 1] < 12 / columns)
            summed = soil @ values(simulation, "stress")[:, :2, 1] * 12 / columns
            force = simulation.wall_forces()["bottom"]
        errors.append(np.linalg.norm(summed - force) / np.linalg.norm(force))
    assert errors[1] < min(0.02, 0.6 * errors[0])


def test_released_energy_is_accounted_for_and_the_schemes_own_loss_falls_with_the_step(tmp_path):
    losses = []
    for columns, step in ((36, 0.04), (36, 0.01), (72, 0.02)):
        case = coarse("demo_phi25", columns, time={"end": 2, "step": step}, output__plots=False)
        results = dgvof.simulate(case, tmp_path / str(step))
        first, last = results.output(0), results.output()
        released = first["potential_energy"] - last["potential_energy"]
        spent = last["kinetic_energy"] + last["dissipated_energy"] + last["numerical_loss"]
        assert spent == pytest.approx(released, rel=2e-3)  # the air's buoyancy is the rest
        losses.append(last["numerical_loss"] / released)
    assert 0 < losses[1] < 0.9 * losses[0] < 0.1
    assert 0 < losses[2] < 0.7 * losses[0]  # the rest is the mesh's


def test_a_plates_work_is_dissipated_at_the_exact_rate():
    case = dgvof.Case(
        gravity=[0, 0],
        mesh={"size": [1, 1], "cells": [4, 10]},
        soil={"density": 1, "law": "von_mises", "cohesion": 1000, "min_viscosity": 500},
        initial={"box": [[0, 0], [1, 1]]},
        boundary={"left": "periodic", "right": "periodic", "top": {"velocity": [2, 0]}},
        time={"end": 1, "step": 0.25},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        assert values(simulation, "stress")[:, 0, 1] == pytest.approx(2000, rel=1e-3)
        assert values(simulation, "dissipation") == pytest.approx(4000, rel=1e-3)
        assert simulation.energies() == pytest.approx((4000, 4000), rel=1e-3)
