"""Evolving variables, each given as a user would, against exact solutions."""

import numpy as np
import pytest
import ufl

import dgvof
from dgvof.case.reading import DEMOS
from tests.runs import advance, coarse, values

COUSSOT = {"law": f"{DEMOS}/thixotropy.py:thixotropic", "viscosity": 1, "exponent": 2}
COUSSOT |= {"rest_time": 1, "breakdown": 1, "min_viscosity": 1e-9}
ENDLESS = {"left": "periodic", "right": "periodic"}
MU_S, MU_2 = np.tan(np.radians([20.9, 32.76]))


def couette(soil, speed, end, step, **mesh):
    """A unit of weightless soil under a moving plate."""
    return dgvof.Case(
        gravity=[0, 0],
        mesh={"size": [1, 1], "cells": [4, 10], **mesh},
        soil={"density": 1e-6, **soil},
        ambient={"density": 1e-6},
        initial={"box": [[0, 0], [1, 1]]},
        boundary=ENDLESS | {"top": {"velocity": [speed, 0]}},
        time={"end": end, "step": step},
    )


def test_coussots_structure_decays_as_it_should_at_a_steady_rate():
    with dgvof.Simulation(couette(COUSSOT | {"age": 3}, speed=2, end=1, step=0.1)) as simulation:
        advance(simulation)
        assert values(simulation, "structure") == pytest.approx(0.83834, rel=1e-3)


def test_the_plastic_strain_under_a_plate_is_its_travel_from_the_first_step():
    clay = {"law": "von_mises", "cohesion": 1e3, "min_viscosity": 1e8}
    with dgvof.Simulation(couette(clay, speed=1, end=0.2, step=0.05)) as simulation:
        for t in (0.05, 0.2):
            advance(simulation, t)
            assert values(simulation, "plastic_strain") == pytest.approx(t, rel=1e-3)


@pytest.mark.parametrize(("age", "flows"), [(2.55, True), (2.69, False)])
def test_under_a_steady_stress_coussots_clay_flows_or_stops_by_its_age(age, flows):
    """A heavy, stiff plate pulls with 3 Pa, for which the ages part at 2.618."""
    plate = {"density": 3e-2, "law": "von_mises", "cohesion": 0, "min_viscosity": 1e4}
    case = dgvof.Case(
        gravity=[100, 0],
        mesh={"size": [1, 2], "cells": [2, 32]},
        ambient={"density": 1e-9},
        soils={
            "clay": COUSSOT | {"density": 2e-9, "age": age, "initial": {"box": [[0, 0], [1, 1]]}},
            "plate": plate | {"initial": {"box": [[0, 1], [1, 2]]}},
        },
        boundary=ENDLESS | {"top": "slip"},
        time={"end": 25, "step": 0.1},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        structure = values(simulation, "structure")[simulation.centres[:, 1] < 0.5]
    assert structure == pytest.approx(0.38197, rel=0.01) if flows else structure.min() > 10


def relaxing(state, *, grain):
    mu = ufl.min_value(state.shear_rate / (state.fluidity + 1e-12), 0.99 * MU_2)
    linear = (MU_2 - MU_S) * (MU_S - mu) / (MU_2 - mu)
    inertial = (MU_2 - MU_S) / 0.279 * grain * ufl.sqrt(2500 / (state.pressure + 1e-6)) * mu
    return -(linear + inertial * state.fluidity) * state.fluidity / 1e-3


def cooperating(state, *, grain):
    return (0.48 * grain) ** 2 / 1e-3


@dgvof.evolves("fluidity", rate=relaxing, initial=0.1, diffusivity=cooperating, at_walls=0)
def non_local(state):
    return state.pressure * state.shear_rate / (state.fluidity + 1e-12)


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_a_non_local_layer_flows_only_if_it_is_thicker_than_h_stop(share):
    h, slope = share * 2.607 * 5e-4, np.radians(24)
    case = dgvof.Case(
        gravity=9.81 * np.array([np.sin(slope), -np.cos(slope)]),
        mesh={"size": [h / 8, 1.25 * h], "cells": [2, 20]},
        soil={"density": 1500, "law": non_local, "grain": 5e-4, "min_viscosity": 1e-6},
        initial={"box": [[0, 0], [h / 8, h]]},
        boundary=ENDLESS | {"top": "open"},
        time={"end": 0.6, "step": 2e-3},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        greatest = values(simulation, "fluidity")[values(simulation, "fraction") > 0.5].max()
    assert greatest > 1 if share > 1 else greatest < 1e-3


@pytest.mark.parametrize("cell_type", ["quadrilateral", "triangle"])
def test_a_variable_diffuses_to_the_walls(cell_type):
    @dgvof.evolves("heat", 0, lambda state: 1 + ufl.sin(ufl.pi * state.x[1]), 0.1, at_walls=1)
    def clay(state):
        return 1

    case = couette({"law": clay}, 0, end=1, step=0.01, cells=[12, 12], cell_type=cell_type)
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        exact = 1 + np.exp(-0.1 * np.pi**2) * np.sin(np.pi * simulation.centres[:, 1])
        assert values(simulation, "heat") == pytest.approx(exact, abs=0.01)


def test_stiff_and_coupled_rates_are_followed_within_one_long_step():
    @dgvof.evolves("a", rate=lambda state: -50 * state.a**2, initial=1)
    @dgvof.evolves("b", rate=lambda state: 50 * state.a**2)
    def clay(state):
        return 1 + state.b

    with dgvof.Simulation(couette({"law": clay}, speed=0, end=0.1, step=0.1)) as simulation:
        assert simulation.step().converged
        assert values(simulation, "a") == pytest.approx(1 / 6, rel=0.01)
        assert values(simulation, "b") == pytest.approx(5 / 6, rel=0.01)


DYED = """
import ufl

import dgvof

def stripe(state):
    return ufl.conditional(state.x[0] > 3, 5, 2)

@dgvof.evolves("dye", rate=0, initial=stripe)
@dgvof.evolves("age", rate=1, diffusivity=0.01)
def dyed(state, *, friction):
    return friction * state.pressure * (1 + state.age / state.dye / 10)
"""
JOB = """
import dgvof
dgvof.simulate(dgvof.load_case("a.toml", {"time.end": 0.6}), "two", resume=True, quiet=True)
"""


def test_variables_keep_their_bounds_in_their_own_soil_through_a_checkpoint_and_two_ranks(
    write, mpirun, tmp_path
):
    law = f"{write('dyed.py', DYED)}:dyed"
    soils = {
        "below": {"density": 1850, "friction_angle": 20, "initial": {"box": [[0, 0], [4, 0.9]]}},
        "above": {"density": 1700, "law": law, "friction": 0.4},
    }
    soils["above"]["initial"] = {"box": [[0, 0.9], [4, 2]]}
    case = coarse("demo_phi25", 36, soils=soils, time={"end": 0.3, "every": 0.3})
    case = dgvof.load_case(write("a.toml", case.replace({"output.plots": False}).to_toml()))
    dgvof.simulate(case, tmp_path / "two")
    job = mpirun(2, "-c", JOB, cwd=tmp_path)
    assert job.returncode == 0, job.stderr

    def in_order(results):
        fields = results.fields()
        order = np.lexsort(fields.centres.round(6).T)
        return {name: values[order] for name, values in fields.values.items()}

    one = in_order(dgvof.simulate(case.replace({"time.end": 0.6}), tmp_path / "one"))
    two = in_order(dgvof.load_results(tmp_path / "two"))
    is_dyed = (one["soil"] == 1) & (one["fraction"] > 0.1)
    assert (one["dye"][is_dyed].min(), one["dye"].max()) == pytest.approx((2, 5), abs=1e-3)
    assert one["dye"][is_dyed].min() >= 2 and one["dye"].max() <= 5
    assert one["age"][is_dyed] == pytest.approx(0.6, abs=0.01)
    assert two["dye"][is_dyed] == pytest.approx(one["dye"][is_dyed], abs=0.02)


def test_a_law_sees_the_time_the_velocity_and_tension():
    def law(state):
        return 100 * state.time + 10 * state.velocity[0]

    with dgvof.Simulation(couette({"law": law, "min_viscosity": 1e6}, 1, 1, 0.5)) as simulation:
        advance(simulation)
        expected = 100 + 10 * simulation.centres[:, 1]
        assert values(simulation, "strength") == pytest.approx(expected, abs=0.2)

    hanging = {"initial__box": [[4, 2], [8, 4]], "boundary__top": "wall", "time__end": 0.1}
    soil = {"law": lambda state: 1e6 + state.signed_pressure}
    with dgvof.Simulation(coarse("demo_phi25", 24, soil=soil, **hanging)) as simulation:
        advance(simulation)
        strength = values(simulation, "strength")[values(simulation, "fraction") > 0.9]
        assert 1e6 - 4e4 < strength.min() < 1e6 - 1e4


def test_each_soil_creeps_by_its_own_regularization():
    """Below their strength, two layers in series shear at τ / (τ_y m) each."""
    clay = {"density": 1e-6, "law": "von_mises", "cohesion": 1e3}
    soils = {
        name: clay | {"regularization": m, "initial": {"box": [[0, y], [1, y + 0.5]]}}
        for name, m, y in (("soft", 10, 0), ("stiff", 100, 0.5))
    }
    case = couette(clay, speed=1e-4, end=1, step=1).replace({"soils": soils})
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        rate, y = values(simulation, "shear_rate"), simulation.centres[:, 1]
        assert rate[y < 0.3].mean() / rate[y > 0.7].mean() == pytest.approx(10, rel=0.01)
