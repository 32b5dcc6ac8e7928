"""Elastic soil against exact solutions, at rest, and as it is carried and turned."""

import numpy as np
import pytest
import ufl

import dgvof
from tests.runs import advance, centroid, coarse, fastest, values

STRONG = {"law": "von_mises", "cohesion": 1e9}
ENDLESS = {"left": "periodic", "right": "periodic"}


def maxwell(viscosity):
    return {"law": "herschel_bulkley", "cohesion": 0, "consistency": viscosity, "flow_index": 1}


def layer(soil, time, cells=20, top=1.25, **tables):
    """It is 1 m deep."""
    return dgvof.Case(
        mesh={"size": [2 / cells, top], "cells": [2, round(top * cells)]},
        soil=soil,
        initial={"box": [[0, 0], [2 / cells, 1]]},
        time=time,
        **{"boundary": ENDLESS | {"top": "open"}} | tables,
    )


def mean_stress(simulation):
    soil, total = values(simulation, "fraction") * simulation.volumes, simulation.comm.allreduce
    stress = total(np.tensordot(soil, values(simulation, "stress"), 1)) / total(soil.sum())
    return stress - np.trace(stress) / 3 * np.eye(3)


def sheared(soil, time):
    lid = {"type": "wall", "velocity": [1, 0]}
    soil = {"density": 1e-3} | soil
    ambient = {"density": 1e-6, "viscosity": 1e-9}
    return layer(soil, time, 4, 1, gravity=[0, 0], boundary=ENDLESS | {"top": lid}, ambient=ambient)


def test_stress_builds_up_as_in_a_maxwell_body():
    platen = {"type": "inflow", "velocity": lambda x, t: 0.01 * ufl.as_vector([x[0], -x[1]])}
    case = dgvof.Case(
        gravity=[0, 0],
        mesh={"size": [0.1, 0.1], "cells": [4, 4]},
        soil={"density": 1000, "shear_modulus": 1e4, **maxwell(1e4)},
        initial={"box": [[0, 0], [0.1, 0.1]]},
        boundary={"left": "slip", "bottom": "slip", "top": platen}
        | {"right": {"type": "pressure", "pressure": 1e3}},
        time={"end": 3, "step": 0.01},
    )
    with dgvof.Simulation(case) as simulation:
        for t, exact in ((0.5, 78.694), (1, 126.424), (3, 190.043)):
            advance(simulation, t)
            assert mean_stress(simulation)[0, 0] == pytest.approx(exact, rel=0.01)


def test_simple_shear_turns_the_stress_at_jaumanns_rate():
    case = sheared({"shear_modulus": 1e4, **STRONG}, {"end": 1, "step": 0.005})
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        stress = mean_stress(simulation) / 1e4
    exact = [[1 - np.cos(1), np.sin(1)], [np.sin(1), np.cos(1) - 1]]
    assert stress[:2, :2] == pytest.approx(np.array(exact), rel=0.01)


def test_a_channel_starts_to_flow_as_waters_and_king_found():
    soil = {"density": 1, "shear_modulus": 8 / 9, "min_viscosity": 1 / 9, **maxwell(8 / 9)}
    tables = {"gravity": [3e-3, 0], "boundary": ENDLESS | {"top": "slip"}}
    ambient = {"density": 1e-6, "viscosity": 1e-9}
    case = layer(soil, {"end": 10, "step": 0.01}, 20, 1, ambient=ambient, **tables)
    exact = {0.4: 1.19829, 1: 2.46619, 2: 2.05795, 3: 1.32141, 5: 1.52370}
    with dgvof.Simulation(case) as simulation:
        for t, speed in exact.items():
            advance(simulation, t)
            assert 1e3 * fastest(simulation) == pytest.approx(speed, rel=0.01)


PERIOD, STATIC = 4 * (2000 / 1e6) ** 0.5, 2000 * 9.81 * np.sin(np.radians(10)) / 2e6


def tilted(**time):
    gravity = 9.81 * np.array([np.sin(np.radians(10)), -np.cos(np.radians(10))])
    soil = {"density": 2000, "shear_modulus": "1 MPa", "friction_angle": 30, "cohesion": 1e4}
    return layer(soil, time, gravity=gravity)


def surface_displacement(simulation):
    return max(simulation.comm.allgather(values(simulation, "displacement")[:, 0].max(initial=0)))


def test_a_tilted_layer_swings_with_its_period_and_keeps_its_swing():
    with dgvof.Simulation(tilted(end=2.1 * PERIOD, step=PERIOD / 100)) as simulation:
        record = []
        while simulation.time < simulation.case.time.end:
            simulation.step()
            record.append((simulation.time, surface_displacement(simulation) / STATIC - 1))
    t, u = np.transpose(record)
    rising = np.flatnonzero((u[:-1] < 0) & (u[1:] >= 0))
    crossings = t[rising] - u[rising] * np.diff(t)[rising] / np.diff(u)[rising]
    assert np.diff(crossings)[0] == pytest.approx(PERIOD, rel=0.01)
    assert u[:100].max() == pytest.approx(1, abs=0.03)
    assert 0.95 < u[100:].max() / u[:100].max() < 1


def test_a_layer_that_starts_from_its_geostatic_stress_neither_jolts_nor_drifts():
    with dgvof.Simulation(tilted(end=10 * PERIOD, step=PERIOD / 100, geostatic=True)) as simulation:
        first = values(simulation, "stress")
        soil = simulation.centres[:, 1] < 0.95
        exact = 2e6 * STATIC * (1 - simulation.centres[soil, 1])
        assert first[soil, 0, 1] == pytest.approx(exact, abs=0.01 * exact.max())
        assert len(advance(simulation)) == 1000
        assert surface_displacement(simulation) < 1e-4 * STATIC
        assert values(simulation, "stress") == pytest.approx(first, abs=1e-4 * exact.max())


def test_a_deposit_does_not_creep():
    keys = {"soil__shear_modulus": 0.69e6, "soil__cohesion": 2000, "time": {"end": 600}}
    with dgvof.Simulation(coarse("demo_cohesive", 45, **keys)) as simulation:
        advance(simulation, 300)
        before = centroid(simulation)
        advance(simulation)
        assert centroid(simulation) == pytest.approx(before, abs=1e-7)
        assert fastest(simulation) < 1e-9


def test_a_very_stiff_soil_collapses_as_a_rigid_one():
    travels = []
    for modulus in (None, 1e10):
        with dgvof.Simulation(coarse("demo_phi25", 45, soil__shear_modulus=modulus)) as simulation:
            advance(simulation)
            travels.append(centroid(simulation)[0] - 2)
    assert travels[1] == pytest.approx(travels[0], rel=0.005)


def test_a_swinging_block_stores_what_it_releases_and_gains_no_energy(tmp_path):
    keys = {"soil__shear_modulus": 1e6, "soil__cohesion": 1e6, "output__plots": False}
    case = coarse("demo_cohesive", 60, time={"end": 0.6, "step": 0.004}, **keys)
    history = dgvof.simulate(case, tmp_path, quiet=True).history
    stored, sunk = history["elastic_energy"], -history["potential_energy"]
    turn = stored.argmax()
    assert 0.75 < stored[turn] / (sunk[turn] - sunk[0]) < 1  # short waves are damped
    assert history["dissipated_energy"][-1] < 1e-4 * stored[turn]
    assert (total := history["total_energy"]).max() == total[0]
    assert np.diff(total).max() < 0.005 * stored[turn]


@pytest.mark.slow
def test_a_block_keeps_the_stress_of_its_weight_over_fifty_cells():
    case = dgvof.Case(
        mesh={"size": [5.5, 1.25], "cells": [110, 25]},
        soil={"density": 2000, "shear_modulus": "1 MPa", **STRONG},
        initial={"box": [[0.5, 0], [2.5, 1]], "velocity": [2, 0]},
        boundary={"bottom": "slip", "top": "open", "left": "open", "right": "open"},
        time={"end": 1.25, "geostatic": True},
    )

    def stress_within(simulation):
        """In the cells that are not at its sides or its top."""
        x, y = (simulation.centres - [2 * simulation.time, 0]).round(6).T
        inside = np.flatnonzero((abs(x - 1.5) < 0.9) & (y < 0.9))
        return values(simulation, "stress")[inside[np.lexsort((x[inside], y[inside]))]]

    with dgvof.Simulation(case) as simulation:
        first = stress_within(simulation)
        advance(simulation)
        error = np.linalg.norm(stress_within(simulation) - first) / np.linalg.norm(first)
    assert error < 0.06


@pytest.mark.slow
def test_a_stress_turns_with_its_soil_through_a_right_angle():
    keys = {"gravity": [0, 0], "initial.box": [[-0.1, -0.1], [0.1, 0.1]], "soil.law": "von_mises"}
    keys |= {"soil.cohesion": 1e9, "soil.shear_modulus": 1e6, "time": {"end": 5 * np.pi}}
    with dgvof.Simulation(dgvof.load_case("demo_drum", keys)) as simulation:
        state = simulation.state()
        state.cells["elastic_stress"][:] = np.array([1e4, -1e4, 0]) / 2**0.5
        simulation.restore(state)
        for t, turned in ((2.5 * np.pi, [[0, 1], [1, 0]]), (5 * np.pi, [[-1, 0], [0, 1]])):
            advance(simulation, t)
            assert mean_stress(simulation)[:2, :2] / 1e4 == pytest.approx(
                np.array(turned), abs=0.02
            )
