"""Free water, and the pore pressure that soil carries, against exact solutions."""

import numpy as np
import pytest

import dgvof
from tests.runs import advance, centroid
from tests.verification import water
from tests.verification.water import G, mean_velocity

SLOPE, FRICTION = np.radians(20), np.tan(np.radians(25))


@pytest.mark.parametrize(
    "keys",
    [{}, {"initial.box": [[0, 0], [4.1, 3]], "soil.cohesion": 3e4}, {"mesh.axisymmetric": True}],
    ids=["bank", "cliff", "island"],
)
def test_a_lake_lies_still_against_a_half_drowned_bank(keys):
    with dgvof.Simulation(water.lake(**keys)) as simulation:
        first = simulation.values("water").copy()
        advance(simulation, 3)
        last, soil = simulation.values("water"), simulation.values("fraction")
        assert abs(last - first).max() < 0.01
        assert last @ simulation.volumes == pytest.approx(first @ simulation.volumes, rel=1e-12)
        assert last.min() > -1e-9
        assert (last + soil).max() < 1 + 1e-9


def test_a_solitary_wave_keeps_its_speed_and_height_over_twenty_depths():
    speed, height = water.solitary_wave(rows=10)
    assert speed == pytest.approx(1, abs=0.01)
    assert height == pytest.approx(1, abs=0.03)


def test_an_absorbing_side_returns_little_of_a_wave():
    with dgvof.Simulation(water.flume(30, 6, right="absorbing")) as simulation:
        water.start_solitary_wave(simulation, 0.1, 12)
        advance(simulation, 11)
        assert abs(water.elevation(simulation)[1][3:]).max() < 0.008


@pytest.mark.slow
def test_a_bank_under_deep_water_slumps_as_it_does_in_an_ambient_one():
    ambient, travels = dgvof.load_case("demo_submerged"), []
    deep = {"mesh.size": [7, 4.5], "mesh.cells": [112, 72], "water.level": 4}
    for case in (ambient, ambient.replace(deep | {"ambient": None, "boundary.right": "wall"})):
        with dgvof.Simulation(case) as simulation:
            start = centroid(simulation)
            advance(simulation)
            travels.append((centroid(simulation) - start)[0])
    assert travels[1] == pytest.approx(travels[0], rel=0.03)


@pytest.mark.parametrize(("depth", "rows"), [(1, 10), (0.96, 20)])
def test_pore_pressure_drains_as_terzaghi_has_it(depth, rows):
    with dgvof.Simulation(water.layer(0, depth, rows, ratio=0.5, consolidation=0.01)) as simulation:
        for t in (5, 20, 100):
            advance(simulation, t)
            full = simulation.values("fraction") > 0.99
            found = simulation.values("pore_pressure")[full] / (0.5 * 1998.8 * G * depth)
            exact = water.terzaghi(1 - simulation.centres[full, 1] / depth, 0.01 * t / depth**2)
            assert found == pytest.approx(exact, abs=0.01 * exact.max())


@pytest.mark.parametrize("pores", [{}, {"consolidation": 0}])
def test_a_wet_layer_whose_pore_pressure_is_held_slides_on_less_friction(pores):
    with dgvof.Simulation(water.layer(20, 0.95, ratio=0.5, **pores)) as simulation:
        advance(simulation, 2)
        exact = G * (np.sin(SLOPE) - 0.5 * np.cos(SLOPE) * FRICTION)
        assert mean_velocity(simulation)[0] / 2 == pytest.approx(exact, rel=0.01)


def test_a_wet_layer_that_drains_stops_where_the_exact_solution_does():
    travel, times = 0, np.arange(0.005, 15, 0.01)
    with dgvof.Simulation(water.layer(20, ratio=0.6, consolidation=0.1)) as simulation:
        while simulation.time < 15:
            travel += simulation.step(15).dt * mean_velocity(simulation)[0]
        assert abs(mean_velocity(simulation)[0]) < 1e-4
    ratios = 0.6 * water.terzaghi(1, 0.1 * times)
    speeds = 0.01 * np.cumsum(G * (np.sin(SLOPE) - (1 - ratios) * np.cos(SLOPE) * FRICTION))
    assert travel == pytest.approx(0.01 * speeds.clip(0).sum(), rel=0.03)


def test_a_law_reads_the_pore_pressure():
    def undrained(state, *, share):
        return share * (state.pressure + state.pore_pressure)

    case = water.layer(20, ratio=0.9).replace({"boundary.bottom": "wall", "soil.law": undrained})
    with dgvof.Simulation(case.replace({"soil.share": 0.5})) as simulation:
        advance(simulation, 1)
        assert abs(mean_velocity(simulation)[0]) < 1e-3


SPLIT = """
import numpy as np
import dgvof
from tests.runs import advance, centroid

def run(coupling):
    case = dgvof.Case(
        mesh={"size": [16, 1.5], "cells": [160, 15]},
        soil={"density": 2000, "friction_angle": 20},
        initial={"box": [[0, 0], [0.6, 0.7]]},
        water={"level": 1},
        boundary={"top": "open", "left": "slip"},
        numerics={"coupling": coupling},
        time={"end": 2},
    )
    with dgvof.Simulation(case) as simulation:
        first, start = simulation.values("water").copy(), centroid(simulation)[0]
        advance(simulation)
        wave = (simulation.values("water") - first)[simulation.centres[:, 0] > 3]
        solved = simulation._named["newton"]._x.size / 3 / simulation._region.layout.size
        travel = centroid(simulation)[0] - start
        return np.concatenate(simulation.comm.allgather(wave)), travel, solved

(wave, travel, solved), (whole_wave, whole_travel, _) = run("auto"), run("all")
assert solved < 0.25, solved
assert abs(travel / whole_travel - 1) < 0.02, (travel, whole_travel)
assert np.linalg.norm(wave - whole_wave) < 0.05 * np.linalg.norm(whole_wave)
"""


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_projecting_the_far_water_gives_the_coupled_slide_and_wave(mpirun, ranks):
    job = mpirun(ranks, "-c", SPLIT)
    assert job.returncode == 0, job.stderr
