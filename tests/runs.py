"""Short ways to run a case in memory and measure it."""

import numpy as np

import dgvof


def values(simulation, name):
    return simulation.values(name).copy()


def coarse(demo, columns, **overrides):
    """A demo on `columns` × `columns` / 3 cells. In a key, `__` stands for the dot."""
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return dgvof.load_case(demo, {"mesh.cells": [columns, columns // 3]} | keys)


def tilted(degrees):
    return 9.81 * np.array([np.sin(np.radians(degrees)), -np.cos(np.radians(degrees))])


def advance(simulation, until=None):
    """Step to a time, by default the end, and return the steps."""
    until = simulation.case.time.end if until is None else until
    steps = []
    while simulation.time < until:
        steps.append(simulation.step(until))
    return steps


def centroid(simulation):
    soil, total = values(simulation, "fraction") * simulation.volumes, simulation.comm.allreduce
    return total(soil @ simulation.centres) / total(soil.sum())


def fastest(simulation):
    """The greatest speed below the surface."""
    speed = np.linalg.norm(values(simulation, "velocity"), axis=1)
    return max(
        simulation.comm.allgather(speed[values(simulation, "fraction") > 0.5].max(initial=0))
    )


def slope(sizes, errors):
    """The order with which the errors fall."""
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]
