"""The active region, and the state that it carries as it moves."""

import numpy as np
import pytest

import dgvof
from dgvof.solver.state import CARRIED, Carried
from tests.runs import advance, centroid, coarse, values

SHARES = """
import dgvof
from tests.runs import coarse

keys = {"gravity": [9, -4], "boundary__bottom": "slip", "boundary__left": "open", "time__end": 1.1}
with dgvof.Simulation(coarse("demo_cohesive", 48, **keys)) as simulation:
    comm, region = simulation.comm, simulation._region
    while simulation.time < 1.1:
        simulation.step()
        assert max(comm.allgather(region.owned)) < 1.05 * region.layout.size / comm.size
    soil = simulation.values("fraction") * simulation.volumes
    assert abs(comm.allreduce(soil.sum()) + simulation.outflow - 8) < 1e-12
    assert abs(comm.allreduce(soil @ simulation.centres[:, 0]) / 8 - 2 - 4.5 * 1.1**2) < 0.2
"""


def test_ranks_share_the_region_evenly_while_the_soil_crosses_the_mesh(mpirun):
    job = mpirun(4, "-c", SHARES)
    assert job.returncode == 0, job.stderr


def test_empty_ground_changes_neither_the_region_nor_the_answer():
    def run(scale):
        mesh = {"size": [12 * scale, 4 * scale], "cells": [36 * scale, 12 * scale]}
        with dgvof.Simulation(dgvof.load_case("demo_phi25", {"mesh": mesh})) as simulation:
            advance(simulation, 0.6)
            far = simulation.centres[:, 0] > 9
            assert not values(simulation, "velocity")[far].any()
            return simulation._region.layout.size, *centroid(simulation)

    assert run(3) == pytest.approx(run(1), rel=1e-4)


def test_the_region_keeps_ahead_of_soil_that_crosses_several_cells_in_a_step():
    keys = {"initial__box": [[0, 10], [2, 12]], "mesh__size": [2, 12], "mesh__cells": [4, 96]}
    sides = {"left": "periodic", "right": "periodic", "top": "open", "bottom": "open"}
    case = coarse("demo_cohesive", 3, boundary=sides, time__step=0.05, **keys)
    with dgvof.Simulation(case) as simulation:
        advance(simulation, 1)
        c = values(simulation, "fraction")
        assert -1e-12 < c.min() <= c.max() < 1 + 1e-12
        # Each step moves the soil with the speed that the last one left it.
        assert 11 - centroid(simulation)[1] == pytest.approx(9.81 * 0.95 / 2, rel=0.005)


def test_a_new_field_is_one_line_and_an_older_checkpoint_starts_it_at_its_default(
    monkeypatch, tmp_path
):
    case = coarse("demo_phi25", 18, time__end=0.2, output__plots=False)
    dgvof.simulate(case, tmp_path)
    monkeypatch.setitem(
        CARRIED, "tracer", Carried(default=7, shown=True, with_soil=True, lasts=True)
    )
    seen = []
    results = dgvof.simulate(
        case.replace({"time.end": 0.5}),
        tmp_path,
        resume=True,
        callback=lambda simulation: seen.append(simulation.field("tracer").x.array.copy()),
    )
    assert np.array(seen) == pytest.approx(7)
    assert results.fields()["tracer"] == pytest.approx(7)
    assert np.load(max(tmp_path.glob("checkpoints/*/cells_0.npy")))["tracer"] == pytest.approx(7)
