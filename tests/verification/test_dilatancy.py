"""Soil that changes its volume as it shears, dry and saturated."""

import numpy as np
import pytest
import ufl

import dgvof
from tests.runs import advance, fastest, tilted, values
from tests.verification.test_driven import SIGMA_1, specimen
from tests.verification.test_elasticity import layer

MODULUS, SHORTENING = 1e7, 0.01
YIELD_STRAIN = (SIGMA_1 - 1e5) / (4 * MODULUS)


def grains(simulation):
    """Of each soil."""
    return simulation.comm.allreduce(simulation.volumes @ simulation.grains())


def volume(simulation):
    return simulation.comm.allreduce(simulation.volumes @ values(simulation, "fraction"))


@pytest.mark.parametrize(("angle", "rate"), [(10, 0.42028), ("associated", 2)])
def test_a_meshed_biaxial_test_yields_and_dilates_as_it_should(angle, rate):
    def platen(x, t):  # smooth: it spreads as the specimen does
        spreading = ufl.conditional(SHORTENING * t < YIELD_STRAIN, 1, 1 + rate)
        return SHORTENING * ufl.as_vector([spreading * x[0], -x[1]])

    case = specimen({"type": "inflow", "velocity": platen}, time={"end": 2, "step": 0.02})
    keys = {"soil.shear_modulus": MODULUS, "soil.dilation_angle": angle}
    with dgvof.Simulation(case.replace(keys)) as simulation:
        stresses = []
        for t in (0.4, 2):
            assert all(step.converged for step in advance(simulation, t))
            stresses.append(simulation.wall_forces()["top"][1] / 0.05)
        spreading = values(simulation, "velocity")[:, 0] / simulation.centres[:, 0]
        left = grains(simulation)[0] + simulation.outflow - simulation.inflow
    elastic, strength = stresses
    assert (strength - 1e5) / (elastic - 1e5) * 0.004 == pytest.approx(YIELD_STRAIN, rel=0.01)
    assert strength == pytest.approx(SIGMA_1, rel=0.01)
    assert spreading / SHORTENING - 1 == pytest.approx(rate, rel=0.01)
    assert left == pytest.approx(0.005, rel=1e-13)


SAND = {"density": 1500, "law": "mohr_coulomb", "friction_angle": 30, "min_viscosity": 3e3}
DENSE = {"packing": 0.6, "critical_packing": 0.585, "dilatancy": 4}


def own_dilatancy(state, *, critical_packing, factor):
    return factor * (state.packing - critical_packing)


@pytest.mark.parametrize(
    "rule", [{}, {"dilatancy": own_dilatancy, "factor": 4}], ids=["built in", "the user's"]
)
def test_a_sheared_layer_swells_towards_its_critical_packing(rule):
    case = layer(SAND | DENSE | rule, {"end": 2, "step": 0.02}, gravity=tilted(33))
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        inside = values(simulation, "fraction") > 0.99
        strain, packing = (values(simulation, key)[inside] for key in ("plastic_strain", "packing"))
        exact = 0.585 * 0.6 / (0.6 - 0.015 * np.exp(-4 * 0.585 * strain))
        assert packing == pytest.approx(exact, abs=0.02 * 0.015)
        assert volume(simulation) > 0.1015
        assert grains(simulation) == pytest.approx(0.1, rel=1e-13)


def test_two_soils_keep_their_masses_as_one_swells_and_one_contracts(tmp_path):
    sand = {"density": 1700, "friction_angle": 25, "critical_packing": 0.58, "dilatancy": 4}
    soils = {
        "dense": sand | {"packing": 0.64, "initial": {"box": [[0, 0], [4, 1]]}},
        "loose": sand | {"packing": 0.52, "initial": {"box": [[0, 1], [4, 2]]}},
    }
    case = dgvof.Case(
        mesh={"size": [6, 3], "cells": [30, 15]},
        soils=soils,
        boundary={"top": "open", "right": "open"},
        time={"end": 1.2},
        output={"plots": False},
    )
    results = dgvof.simulate(case.replace({"time.outputs": [0.5]}), tmp_path, quiet=True)
    first, middle, last = results.outputs
    assert middle["volumes"]["dense"] > 4.04 and middle["volumes"]["loose"] < 3.98
    assert middle["mass"] == pytest.approx(first["mass"], rel=1e-13)
    assert last["mass"] < 0.999 * first["mass"]  # some has left
    assert results.history["volume_error"].max() < 1e-13
    assert results.history["fraction_min"].min() > -1e-12
    assert results.history["fraction_max"].max() < 1 + 1e-12
    assert np.diff(results.history["total_energy"]).max() < 0


def test_dense_saturated_soil_creeps_as_fast_as_water_reaches_it():
    """At its limit the layer has a suction that falls linearly to the surface. So it takes in
    water only at the bed, at Darcy's rate, and slides by that over tan ψ."""
    pores = {"permeability": 1e-4, "consolidation": 0.1}
    soil = SAND | {"density": 2000, "min_viscosity": 1e-3, "dilation_angle": 3, "pores": pores}
    ambient = {"density": 1000, "viscosity": 1e-3}
    case = layer(soil, {"end": 40, "step": 0.25}, gravity=tilted(33), ambient=ambient)
    with dgvof.Simulation(case) as simulation:
        assert all(step.converged for step in advance(simulation))
        upper = (values(simulation, "fraction") > 0.99) & (simulation.centres[:, 1] > 0.3)
        depth, suction = (
            1 - simulation.centres[upper, 1],
            -values(simulation, "pore_pressure")[upper],
        )
        (along, up), gradient = values(simulation, "velocity")[upper].mean(axis=0), suction / depth
    phi, psi = np.radians([30, 3])
    davis = np.sin(phi) * np.cos(psi) / (1 - np.sin(phi) * np.sin(psi))
    exact = 1000 * (tilted(33)[0] / davis + tilted(33)[1])
    assert gradient == pytest.approx(exact, rel=0.07)
    assert up == pytest.approx(1e-4 * exact / 9810, rel=0.03)
    assert along == pytest.approx(up / np.tan(psi), rel=1e-3)


def test_undrained_loose_soil_liquefies():
    soil = SAND | DENSE | {"packing": 0.55, "shear_modulus": 1e6, "pores": {"consolidation": 1e-6}}
    case = layer(soil, {"end": 1, "step": 0.01, "geostatic": True}, gravity=tilted(28))
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        deep = simulation.centres[:, 1] < 0.9
        total = values(simulation, "pressure")[deep]
        assert values(simulation, "pore_pressure")[deep] == pytest.approx(total, rel=1e-3)
        assert volume(simulation) == pytest.approx(0.1, rel=1e-6)
        assert fastest(simulation) > 1
