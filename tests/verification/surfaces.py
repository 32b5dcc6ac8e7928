"""Flows whose surface cuts the cells, and what is known of them exactly."""

import numpy as np

import dgvof
from tests.runs import advance, values

G = 9.81
WATER = {"density": 1000, "law": "von_mises", "cohesion": 0}
# Its strength is the weight of a column as high as the bodies are long.
RIGID = {"density": 1800, "law": "von_mises", "cohesion": 2e5}


def write_heights(path, axes, heights):
    """A profile or, for two axes with the same even spacing, an ESRI grid."""
    if len(axes) == 1:
        np.savetxt(path, np.column_stack([*axes, heights]), "%.12f", ",")
    else:
        x, y = axes
        header = f"ncols {len(x)}\nnrows {len(y)}\nxllcenter {x[0]}\nyllcenter {y[0]}"
        header += f"\ncellsize {x[1] - x[0]}"
        np.savetxt(path, heights.T[::-1], "%.12f", header=header, comments="")
    return path


def on_incline(folder, angle, depth, columns, layer, layers, heading=None, **tables):
    """Soil of vertical `depth(s, n)` on a plane that falls along s, in columns 1 m wide.

    In 3-D, s has that heading from x, and n runs across it. Both start at the mesh's corner.
    """
    axes = [np.arange(count + 1.0) for count in columns]
    x, y = np.meshgrid(*axes, indexing="ij") if heading is not None else (axes[0], 0)
    cos, sin = np.cos(np.radians(heading or 0)), np.sin(np.radians(heading or 0))
    ground = -np.tan(np.radians(angle)) * (cos * x + sin * y)
    return dgvof.Case(
        mesh={"terrain": write_heights(folder / "ground.txt", axes, ground)}
        | {"cells": [*columns, layers], "height": layer * layers},
        initial={"surface": write_heights(folder / "soil.txt", axes, ground + depth(x, y))},
        **tables,
    )


def depths(simulation, layers):
    """The soil's depth in each column of a terrain, in cells."""
    order = np.argsort(simulation.cell_keys)
    return values(simulation, "fraction")[order].reshape(-1, layers).sum(axis=1)


def mean_velocity(simulation):
    soil = values(simulation, "fraction") * simulation.volumes
    return soil @ values(simulation, "velocity") / soil.sum()


def slide(folder, thickness, aspect, shape="slab", heading=None, angle=30, friction=20, soil=RIGID):
    """A rigid body, that many cells thick, slides its own length on a Coulomb bed.

    Returns its acceleration over the exact one, its greatest change in thickness as a share, and
    its steps. If it should stand, the first is instead how far it creeps in three seconds.
    """
    length = max(12 if heading is None else 8, int(2 * thickness / aspect))
    layers = int(np.ceil(1.2 * thickness)) + 2

    def depth(x, y):
        offsets = [
            (each - 2 - length / 2) / (length / 2) for each in (x, y)[: 1 + (heading is not None)]
        ]
        if shape == "heap":
            return thickness / aspect * (1 - sum(each**2 for each in offsets)).clip(0)
        return thickness / aspect * (np.max(np.abs(offsets), axis=0) < 1)

    ways = [1] if heading is None else [np.cos(np.radians(heading)), np.sin(np.radians(heading))]
    columns = [length + 6 + int(length * way) for way in ways]
    theta, delta = np.radians([angle, friction])
    exact = G * (np.sin(theta) - np.cos(theta) * np.tan(delta))
    end = np.sqrt(2 * length / np.cos(theta) / exact) if exact > 0 else 3
    case = on_incline(
        *(folder, angle, depth, columns, 1 / aspect, layers, heading),
        soil=soil,
        boundary={"top": "open", "bottom": {"type": "coulomb", "friction_angle": friction}},
        time={"end": end},
    )
    with dgvof.Simulation(case) as simulation:
        first, change, steps = depths(simulation, layers).max(), 0, []
        for time in np.linspace(0, end, 5)[1:]:
            steps += advance(simulation, time)
            change = max(change, depths(simulation, layers).max() / first - 1, key=abs)
        speed = np.linalg.norm(mean_velocity(simulation))
    return speed / (exact * end) if exact > 0 else end * speed, change, steps


def dam_break(folder, thickness, aspect, angle=30, friction=20):
    """Sand, that many cells deep, is released on a rough incline. Mangeney et al. (2000) give
    its depth. Returns the rms error over the moving part, as a share of the first depth."""
    theta, delta = np.radians([angle, friction])
    depth, gate, layers = thickness / aspect, 60, int(np.ceil(thickness)) + 2
    pull = G * (np.sin(theta) - np.cos(theta) * np.tan(delta))
    case = dgvof.Case(
        gravity=[G * np.sin(theta), -G * np.cos(theta)],
        mesh={"size": [3 * gate, layers / aspect], "cells": [3 * gate, layers]},
        soil={"density": 1800, "friction_angle": friction, "match": "shear_box"},
        initial={"box": [[0, 0], [gate, depth]]},
        ambient={"density": 0.01},  # the exact solution has no air to push aside
        boundary={"top": "open", "left": "open", "right": "open"},
        time={"end": 1},
    )
    wave = np.sqrt(G * depth * np.cos(theta))
    end = min(12 / wave, np.sqrt(2 * 50 / pull))
    with dgvof.Simulation(case) as simulation:
        steps = advance(simulation, end)
        found = depths(simulation, layers) / thickness
    place = (np.arange(3 * gate) + 0.5 - gate - pull * end**2 / 2) / (wave * end)
    exact, moving = ((2 - place).clip(0, 3) / 3) ** 2, abs(place - 0.5) < 1.5
    return np.sqrt(np.mean((found - exact)[moving] ** 2)), steps


def pond(mesh, level, depth, until=100):
    """The greatest speed of level water over √(gH), in each fifth of that many times √(H / g)."""
    corners = [[-1e3, -1e3, -1e3], [1e3, 1e3, level]]
    dim = len(mesh.get("cells", "xy"))
    case = dgvof.Case(
        mesh=mesh, soil=WATER, initial={"box": np.array(corners)[:, -dim:]}, time={"end": 1}
    )
    speeds, steps = [], []
    with dgvof.Simulation(case) as simulation:
        for time in np.linspace(0, until * np.sqrt(depth / G), 6)[1:]:
            steps += advance(simulation, time)
            wet = values(simulation, "fraction") > 0.01
            speeds.append(np.linalg.norm(values(simulation, "velocity")[wet], axis=1).max())
    return np.array(speeds) / np.sqrt(G * depth), steps


def slosh(folder, columns=40, height=0.02, depth=0.51, cell_type="quadrilateral"):
    """A standing wave in a tank 1 m long: its period over the exact one, and the share of its
    height that it loses in five periods."""
    x = np.linspace(0, 1, 400)
    survey = write_heights(folder / "wave.csv", [x], depth + height * np.cos(np.pi * x))
    case = dgvof.Case(
        mesh={"size": [1, 0.75], "cells": [columns, 3 * columns // 4], "cell_type": cell_type},
        soil=WATER,
        initial={"surface": survey},
        boundary={"left": "slip", "right": "slip", "bottom": "slip", "top": "open"},
        time={"end": 1},
    )
    period, record = 2 * np.pi / np.sqrt(G * np.pi * np.tanh(np.pi * depth)), []
    with dgvof.Simulation(case) as simulation:
        mode = np.cos(np.pi * simulation.centres[:, 0]) * simulation.volumes
        while simulation.time < 5.3 * period:
            record.append((simulation.time, 2 * values(simulation, "fraction") @ mode))
            simulation.step(6 * period)
    t, wave = np.transpose(record)
    i = np.flatnonzero(wave[:-1] * wave[1:] < 0)
    zeros = t[i] - wave[i] * (t[i + 1] - t[i]) / (wave[i + 1] - wave[i])
    return 2 * np.diff(zeros).mean() / period, 1 - wave[t > 4.5 * period].max() / wave[0]
