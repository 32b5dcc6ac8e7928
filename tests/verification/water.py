"""Cases with water, and the exact solutions that they are held against."""

from dataclasses import replace

import numpy as np

import dgvof
from tests.runs import advance

G = 9.81


def lake(cell_size=0.25, level=2.1, **keys):
    """Against a stable bank."""
    return dgvof.Case(
        mesh={"size": [12, 5], "cell_size": cell_size},
        soil={"density": 2000, "law": "mohr_coulomb", "friction_angle": 35, "cohesion": 2e3},
        initial={"polygon": [[0, 0], [9, 0], [2, 3.9], [0, 3.9]]},
        water={"level": level},
        boundary={"top": "open"},
        time={"end": 10},
        output={"plots": False, "gauges": [7, 11]},
    ).replace(keys)


def flume(length, rows, **sides):
    """Water 1 m deep. A case must have some soil, so a little lies in a corner."""
    return dgvof.Case(
        mesh={"size": [length, 1.5], "cells": [round(length * rows / 2), rows * 3 // 2]},
        soil={"density": 2000, "law": "von_mises", "cohesion": 1e4},
        initial={"box": [[0, 0], [0.4, 0.1]]},
        water={"level": 1},
        boundary={"left": "wall", "right": "slip", "bottom": "slip", "top": "open"} | sides,
        time={"end": 100},
    )


def start_solitary_wave(simulation, height, crest):
    """That of Serre's equations, with a flux from its stream function."""
    grid, speed = simulation._grid, np.sqrt(G * (1 + height))
    k = np.sqrt(3 * height / (4 * (1 + height)))

    def surface(x):
        return 1 + height / np.cosh(k * (x - crest)) ** 2

    def stream(x, z):
        return speed * (1 - 1 / surface(x)) * np.minimum(z, surface(x))

    state, (x, z) = simulation.state(), grid.centres.T
    filled = ((surface(x) - z) / grid.heights + 0.5).clip(0, 1)
    water = (filled - state.cells["fraction"][:, 0]).clip(0)
    within, step = np.minimum(z, surface(x) - 1e-3), 1e-5
    velocity = [
        stream(x, within + step) - stream(x, within),
        stream(x, within) - stream(x + step, within),
    ]
    centres, (ax, az) = grid.centres[grid.owners] + grid.r_P, grid.areas.T
    ends = (stream(centres[:, 0] - way * az / 2, centres[:, 1] + way * ax / 2) for way in (1, -1))
    flux = np.subtract(*ends) / np.hypot(ax, az) * (grid.side < 0)
    cells = {
        "water": water[:, None],
        "velocity": np.transpose(velocity) / step * (filled > 0)[:, None],
    }
    faces = state.faces | {"flux": flux[:, None]}
    simulation.restore(replace(state, cells=state.cells | cells, faces=faces))
    return speed


def elevation(simulation):
    """x, and the water's height above its level."""
    x, column = np.unique(simulation.centres[:, 0].round(9), return_inverse=True)
    filled = (simulation.values("water") + simulation.values("fraction")) * simulation.volumes
    return x, np.bincount(column, filled) / (x[1] - x[0]) - simulation.case.water.level


def crest(simulation):
    """Its place and height, by a parabola through the upper part."""
    x, height = elevation(simulation)
    top = height > 0.8 * height.max()
    a, b, c = np.polyfit(x[top], height[top], 2)
    return -b / (2 * a), c - b * b / (4 * a)


def solitary_wave(rows, height=0.2):
    """Its speed over the exact one, and its height over that at first, across 20 depths."""
    with dgvof.Simulation(flume(38, rows)) as simulation:
        speed = start_solitary_wave(simulation, height, 9)
        first = crest(simulation)
        advance(simulation, 20 / speed)
        last = crest(simulation)
    exact = np.sqrt(G * (1 + height - height**2 / 20 - 3 * height**3 / 70))  # Grimshaw's
    return (last[0] - first[0]) / simulation.time / exact, last[1] / first[1]


def layer(slope, depth=1.0, rows=10, **pores):
    """An endless wet layer on a Coulomb bed of 25°."""
    angle = np.radians(slope)
    return dgvof.Case(
        gravity=[G * np.sin(angle), -G * np.cos(angle)],
        mesh={"size": [2, 1.3], "cells": [3, round(1.3 * rows)]},
        soil={"density": 2000, "law": "mohr_coulomb", "friction_angle": 60, "pores": pores},
        initial={"thickness": depth},
        boundary={"left": "periodic", "right": "periodic", "top": "open"}
        | {"bottom": {"type": "coulomb", "friction_angle": 25}},
        time={"end": 100},
    )


def terzaghi(depths, T):
    """The excess that was at first equal to the depth, in a layer 1 deep that drains upwards."""
    n = np.arange(400)[:, None]
    M = (n + 0.5) * np.pi
    return (2 * (-1.0) ** n / M**2 * np.sin(M * depths) * np.exp(-(M**2) * T)).sum(axis=0)


def mean_velocity(simulation):
    soil = simulation.values("fraction") * simulation.volumes
    return soil @ simulation.values("velocity") / soil.sum()
