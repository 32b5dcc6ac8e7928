"""The paper's own procedure, and the figures that the paper gives."""

import numpy as np
import pytest
import ufl

import dgvof
from dgvof.forms import fluxes
from dgvof.forms.mixture import arctan_weight
from dgvof.measures.cells import Cells
from dgvof.measures.gauge import Gauge
from tests.runs import advance, centroid, coarse, values


@pytest.mark.parametrize(
    ("shape", "weights"),
    [
        ((-0.45, 25), [0, 0.29663, 0.59326, 0.77943, 0.87109, 0.93818, 1]),
        ((0, 5), [0, 0.02412, 0.05069, 0.15422, 0.5, 0.84578, 1]),
    ],
)
def test_the_arctan_weight(shape, weights):
    found = [float(arctan_weight(c, *shape)) for c in (0, 0.05, 0.1, 0.25, 0.5, 0.75, 1)]
    assert found == pytest.approx(weights, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "greatest"),
    [
        ("bui", 8.642e7),
        ("phi25", 1.490e9),
        ("phi45", 2.376e8),
        ("phi65", 2.915e6),
        ("cohesive", 1.930e6),
    ],
)
def test_the_greatest_viscosity_of_each_case(name, greatest):
    case = dgvof.load_case(f"paper_{name}")
    pressure = ufl.as_ufl(case.soil.density * 9.81 * case.initial.box[1][1])
    strength = dgvof.laws.drucker_prager(dgvof.State(pressure, *[None] * 5), **case.soil.parameters)
    assert case.soil.regularization * float(strength) == pytest.approx(greatest, rel=5e-4)
    assert (case.numerics.scheme, case.time.step, case.mesh.cells) == ("simple", 1e-4, (300, 100))


def travel(case):
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        soil = values(simulation, "fraction") @ simulation.volumes
        assert soil + simulation.outflow == pytest.approx(8, rel=1e-8)
        return centroid(simulation)[0] - 2


@pytest.mark.parametrize(
    ("columns", "end", "step"), [(30, 0.8, 4e-3), pytest.param(45, 2, 2e-3, marks=pytest.mark.slow)]
)
def test_sand_travels_as_under_the_default_scheme(columns, end, step):
    """While it collapses. Afterwards it creeps on under the paper's procedure, for ever."""
    expected = travel(coarse("demo_phi25", columns, time__end=end))
    found = travel(coarse("paper_phi25", columns, time__end=end, time__step=step))
    assert found == pytest.approx(expected, rel=0.2)


def test_the_soil_is_light_until_the_tenth_step():
    with dgvof.Simulation(coarse("paper_cohesive", 12)) as simulation:
        loads = []
        for _ in range(14):
            simulation.step()
            loads.append(-sum(force[1] for force in simulation.wall_forces().values()))
    assert max(loads[:9]) < 8 * 20 * 9.81 and min(loads[11:]) > 8 * 900 * 9.81


def test_a_users_law_on_two_ranks_and_a_resumed_run(mpirun, tmp_path):
    (tmp_path / "law.py").write_text("def weak(state):\n    return 0.1 * state.pressure\n")
    sand = coarse("paper_phi25", 18, time__end=0.3, time__step=5e-3, output__plots=False)
    case = sand.replace({"soil.law": f"{tmp_path / 'law.py'}:weak"})
    alone = travel(case)
    assert alone > 1.3 * travel(sand)

    dgvof.simulate(case.replace({"time.end": 0.025}), tmp_path / "out")
    words = "out", "--out=out", "--resume", "--set=time.end=0.3"
    job = mpirun(2, "-m", "dgvof.run", *words, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    shared = dgvof.load_results(tmp_path / "out").output()["centroid"][0] - 2
    np.testing.assert_allclose(shared, alone, rtol=0.005)


@pytest.mark.parametrize("demo", ["demo_phi25", "paper_phi25"])
def test_an_edit_of_a_flux_reaches_both_schemes(demo, monkeypatch):
    def fraction():
        case = coarse(demo, 18, time__end=0.3, time__step=0.01, numerics__transport="quick")
        with dgvof.Simulation(case) as simulation:
            advance(simulation)
            return values(simulation, "fraction")

    before = fraction()
    monkeypatch.setattr(fluxes, "quick", lambda face, flux, c, _: fluxes.blended(face, flux, c, 1))
    assert abs(fraction() - before).max() > 1e-4


def test_negative_fractions_in_fast_air_can_be_measured():
    with dgvof.Simulation(coarse("paper_phi25", 12)) as simulation:
        gauge, state = Gauge(simulation, Cells.of(simulation.domain)), simulation.state()
        is_air = state.cells["fraction"][:, 0] == 0
        state.cells["fraction"][is_air], state.cells["velocity"][is_air] = -1e-4, 1.0
        simulation.restore(state)
        assert gauge.read()["kinetic_energy"] < 0
        assert gauge.rms_speed == 0
