"""Friction on the bed, against a sliding layer's exact speed."""

import numpy as np
import pytest

import dgvof
from tests.gis import EAST, NORTH, raster
from tests.runs import advance

G, SLOPE = 9.81, np.radians(35)


def speeds(simulation):
    soil = simulation.values("fraction") * simulation.volumes
    return soil @ simulation.values("velocity") / soil.sum()


@pytest.mark.parametrize("depth", [0.25, 1, 2.5])
def test_a_layer_on_voellmys_bed_gains_speed_as_tanh_towards_its_terminal_one(depth):
    case = dgvof.Case(
        gravity=[G * np.sin(SLOPE), -G * np.cos(SLOPE)],
        mesh={"size": [40, 5], "cells": [4, 5]},
        soil={"density": 2000, "law": "mohr_coulomb", "friction_angle": 60},
        initial={"thickness": depth},
        boundary={"left": "periodic", "right": "periodic", "top": "open"}
        | {"bottom": {"type": "voellmy", "friction_angle": 20, "turbulence": 500}},
        time={"end": 30, "step": 0.1},
    )
    drive = np.sin(SLOPE) - np.cos(SLOPE) * np.tan(np.radians(20))
    terminal = np.sqrt(500 * depth * drive)
    with dgvof.Simulation(case) as simulation:
        for t, tolerance in ((3, 0.02), (30, 0.005)):
            advance(simulation, t)
            exact = terminal * np.tanh(G * drive * t / terminal)
            assert speeds(simulation)[0] == pytest.approx(exact, rel=tolerance)


def test_a_map_of_friction_holds_one_heap_and_lets_another_slide(tmp_path):
    def heaps(x, y):
        return 2.0 * ((abs(x - 100) < 30) & (abs(abs(y - 100) - 55) < 25))

    case = dgvof.Case(
        mesh={"terrain": raster(tmp_path / "a.tif", lambda x, y: -0.5 * x), "cell_size": 10},
        soil={"density": 2000, "law": "mohr_coulomb", "friction_angle": 40},
        initial={"thickness": raster(tmp_path / "b.tif", heaps)},
        boundary={"top": "open"},
        time={"end": 2},
    )
    angles = raster(tmp_path / "c.tif", lambda x, y: np.where(y > 100, 15, 38), (9, 13), 25)
    xi = raster(tmp_path / "d.asc", lambda x, y: 1e7, corner=(EAST - 3, NORTH))
    bed = {"type": "voellmy", "friction_angle": angles, "turbulence": xi}
    with dgvof.Simulation(case.replace({"boundary.bottom": bed, "mesh.layers": 3})) as simulation:
        advance(simulation)
        soil = simulation.values("fraction") * simulation.volumes
        is_north = simulation.centres[:, 1] + simulation.domain.origin[1] > NORTH + 100
        east = simulation.values("velocity")[:, 0]
    slope = np.arctan(0.5)
    exact = 2 * G * (np.sin(slope) - np.cos(slope) * np.tan(np.radians(15))) * np.cos(slope)
    assert np.average(east, weights=soil * is_north) == pytest.approx(exact, rel=0.03)
    assert abs(np.average(east, weights=soil * ~is_north)) < 0.01
