"""The demos on 90 × 30 cells, against a separate SciPy model of the scheme and against Basilisk."""

import numpy as np
import pytest

import dgvof
from tests.runs import advance, centroid, coarse, fastest, values


def assert_sound(simulation, steps):
    fraction = values(simulation, "fraction")
    assert fraction @ simulation.volumes + simulation.outflow == pytest.approx(8, rel=1e-10)
    assert -1e-8 < fraction.min() <= fraction.max() < 1 + 1e-8
    assert np.mean([step.iterations for step in steps]) <= 6
    assert np.mean([not step.converged for step in steps]) <= 0.01


@pytest.mark.parametrize(
    ("demo", "low", "high"), [("demo_cohesive", 2.045, 2.10), ("demo_bingham", 2.61, 2.68)]
)
def test_the_centroid_ends_where_other_codes_put_it(demo, low, high):
    with dgvof.Simulation(coarse(demo, 90)) as simulation:
        assert_sound(simulation, advance(simulation))
        assert low < centroid(simulation)[0] < high


def test_sand_spreads_and_then_stops():
    with dgvof.Simulation(coarse("demo_phi25", 90)) as simulation:
        steps = advance(simulation, 0.8)
        assert 2.18 < centroid(simulation)[0] < 2.21
        steps += advance(simulation, 2.5)
        assert 2.50 < centroid(simulation)[0] < 2.56
        assert_sound(simulation, steps + advance(simulation, 5))
        assert fastest(simulation) < 1e-3

        deposit = values(simulation, "fraction").copy()
        assert len(advance(simulation, 60)) < len(steps) / 2
        assert abs(values(simulation, "fraction") - deposit).sum() < 1e-3 * deposit.sum()
        weight = np.sum(list(simulation.wall_forces().values()), axis=0)
        assert weight == pytest.approx([0, -8 * 1850 * 9.81], abs=0.005 * 8 * 1850 * 9.81)


def test_the_wedge_slides_in_one_piece_on_a_diagonal_band():
    with dgvof.Simulation(coarse("demo_cohesive", 120)) as simulation:
        advance(simulation, 1.28)
        (x, y), strain = simulation.centres.T, values(simulation, "strain")
    band = strain > 0.3
    assert -1.6 < np.polyfit(y[band], x[band], 1)[0] < -0.5
    assert strain[x < 1.5].max() < 0.02
    assert 0 < np.median(strain[(strain > 0) & (x > 3.9) & (y > 1.1)]) < 0.1


@pytest.mark.parametrize(
    "outline",
    [
        [[0, 0], [12, 0], [12, 1.1], [0, 1.1]],
        [[0, 0], [2 / np.tan(np.radians(15)), 0], [0, 2]],
    ],
    ids=["flat bed", "15° slope"],
)
@pytest.mark.parametrize("cell_type", ["quadrilateral", "triangle"])
def test_soil_that_can_stand_stays_at_rest(outline, cell_type):
    keys = {"initial__polygon": outline, "boundary__right": "wall", "mesh__cell_type": cell_type}
    with dgvof.Simulation(coarse("demo_phi25", 45, time__end=10, **keys)) as simulation:
        start = centroid(simulation)
        assert all(step.converged for step in advance(simulation))
        assert fastest(simulation) < 1e-4
        assert centroid(simulation) == pytest.approx(start, abs=1e-3)


def test_coupling_only_the_soil_gives_the_two_phase_answer():
    """The fast path against the plain one, in which the same forms cover every cell."""

    def travel(**keys):
        with dgvof.Simulation(coarse("demo_phi25", 45, time__end=1, **keys)) as simulation:
            advance(simulation)
            return centroid(simulation) - [2, 1]

    direct = {"flow_ksp_type": "preonly", "flow_pc_type": "lu"}
    plain = travel(numerics__coupling="all", numerics__petsc=direct, numerics__tolerance=1e-3)
    assert travel() == pytest.approx(plain, rel=0.01)


def test_a_slope_under_water_stands_up_to_its_friction_angle():
    def slump(angle):
        bank = [[0, 0], [1 + 2 / np.tan(np.radians(angle)), 0], [1, 2], [0, 2]]
        keys = {"mesh.cells": [56, 20], "initial.polygon": bank, "time.end": 1.5}
        with dgvof.Simulation(dgvof.load_case("demo_submerged", keys)) as simulation:
            soil = values(simulation, "fraction") @ simulation.volumes
            advance(simulation)
            return fastest(simulation), simulation.wall_forces(), soil

    speed, forces, soil = slump(28)
    assert speed < 1e-3
    assert sum(force[1] for force in forces.values()) == pytest.approx(-soil * 9810, rel=0.005)
    assert slump(35)[0] > 0.05


@pytest.mark.slow
def test_the_force_on_a_barrier_has_no_spikes():
    with dgvof.Simulation(dgvof.load_case("demo_barrier")) as simulation:
        weight, forces = 9.81 * simulation.soil_mass() @ simulation.volumes, []
        while simulation.time < 5:
            simulation.step()
            forces.append(simulation.wall_forces()["barrier"])
    assert 0.2 * weight < np.abs(forces).max() < 0.5 * weight
    assert np.abs(np.diff(forces, axis=0)).max() < 0.12 * weight
