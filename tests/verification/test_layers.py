"""Endless layers, whose flow is known exactly."""

import numpy as np
import pytest

import dgvof
from tests.runs import advance, fastest, values

G = 9.81
ENDLESS = {"left": "periodic", "right": "periodic"}


def layer(rows, depth, **tables):
    """A strip 1 m high and three cells long, with soil up to `depth`."""
    return dgvof.Case(
        mesh={"size": [3 / rows, 1], "cells": [3, rows]},
        initial={"box": [[0, 0], [1, depth]]},
        **tables | {"boundary": ENDLESS | tables.get("boundary", {})},
    )


def test_bingham_channel_has_its_plug():
    drive, strength, viscosity = 1000.0, 200.0, 100.0
    case = layer(
        60,
        1,
        gravity=[1, 0],
        soil={"density": drive + 1.2, "law": "von_mises", "cohesion": strength}
        | {"min_viscosity": viscosity},
        time={"end": 10, "step": 0.25},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        y, u = abs(simulation.centres[:, 1] - 0.5), values(simulation, "velocity")[:, 0]

    plug = strength / drive
    speed = drive * (0.5 - plug) ** 2 / (2 * viscosity)
    sheared = u < 0.95 * u.max()
    edge = np.polyfit(np.sqrt(u.max() - u[sheared]), y[sheared], 1)[1]
    assert u.max() == pytest.approx(speed, rel=0.02)
    assert edge == pytest.approx(plug, rel=0.02)
    assert np.ptp(u[y < plug]) < 1e-4 * speed


def test_two_layers_in_couette_flow_at_a_viscosity_ratio_of_1e8():
    case = layer(
        20,
        0.5,
        gravity=[0, 0],
        soil={"density": 1, "law": "von_mises", "cohesion": 0, "min_viscosity": 1e8},
        ambient={"density": 1, "viscosity": 1},
        boundary={"top": {"type": "wall", "velocity": [1, 0]}},
        time={"end": 2, "step": 0.1},
        numerics={"tolerance": 1e-8},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        y, u = simulation.centres[:, 1], values(simulation, "velocity")[:, 0]
        forces = simulation.wall_forces()

    stress = 1 / (0.5 / 1e8 + 0.5)
    exact = np.where(y < 0.5, stress * y / 1e8, 1 - stress * (1 - y))
    assert u == pytest.approx(exact, rel=1e-5, abs=0)
    assert forces["bottom"][0] == pytest.approx(stress * 3 / 20, rel=1e-5)


def incline(angle, soil, bottom="wall", **tables):
    theta = np.radians(angle)
    return layer(
        40,
        0.5,
        gravity=[G * np.sin(theta), -G * np.cos(theta)],
        soil={"density": 1850, **soil},
        boundary={"top": "open", "bottom": bottom},
        time={"end": 0.5},
        **tables,
    )


def acceleration(simulation):
    """Of the soil's centre of mass, from 0.1 s to the end."""

    def speed():
        return np.average(
            values(simulation, "velocity")[:, 0], weights=values(simulation, "fraction")
        )

    advance(simulation, 0.1)
    early = speed()
    advance(simulation)
    return (speed() - early) / (simulation.time - 0.1)


def sliding(angle, friction_angle):
    theta = np.radians(angle)
    return G * (np.sin(theta) - np.tan(np.radians(friction_angle)) * np.cos(theta))


SAND = {"friction_angle": 25, "match": "shear_box"}
BLOCK = {"law": "von_mises", "cohesion": 1e5}
COULOMB = {"type": "coulomb", "friction_angle": 25}
KINDS = pytest.mark.parametrize(("soil", "bottom"), [(SAND, "wall"), (BLOCK, COULOMB)])


@KINDS
def test_layer_rests_below_its_friction_angle(soil, bottom):
    with dgvof.Simulation(incline(24, soil, bottom)) as simulation:
        advance(simulation)
        assert fastest(simulation) < 1e-4


@KINDS
@pytest.mark.parametrize("angle", [27, 35])
def test_layer_accelerates_above_its_friction_angle(soil, bottom, angle):
    with dgvof.Simulation(incline(angle, soil, bottom)) as simulation:
        measured = acceleration(simulation)
    assert measured == pytest.approx(sliding(angle, 25), rel=0.02)


def test_free_block_slides_down_a_coulomb_wall():
    theta = np.radians(30)
    case = dgvof.Case(
        gravity=[G * np.sin(theta), -G * np.cos(theta)],
        mesh={"size": [3, 1], "cells": [60, 20]},
        soil={"density": 1850, **BLOCK},
        initial={"box": [[0.5, 0], [1.5, 0.4]]},
        boundary={"left": "open", "right": "open", "top": "open"}
        | {"bottom": {"type": "coulomb", "friction_angle": 20}},
        time={"end": 0.8},
    )
    with dgvof.Simulation(case) as simulation:
        measured = acceleration(simulation)
        strain = values(simulation, "strain").max()
    assert measured == pytest.approx(sliding(30, 20), rel=0.02)
    assert strain < 0.01
