"""Newton's method: its Jacobian, its rate for every law, and what happens when it fails."""

import numpy as np
import pytest

import dgvof
from dgvof.errors import SolverError
from dgvof.solver.linear import rescue
from dgvof.solver.newton import FlowStep
from dgvof.solver.simulation import RETRIES
from tests.runs import advance, centroid, coarse, values

FRICTIONAL = {"friction_angle": 25, "cohesion": 1000}
LAWS = {
    "drucker_prager": FRICTIONAL,
    "mohr_coulomb": FRICTIONAL,
    "matsuoka_nakai": FRICTIONAL,
    "von_mises": {"cohesion": 4000},
    "herschel_bulkley": {"cohesion": 3000, "consistency": 500, "flow_index": 0.5},
    "mu_i": {"mu_s": 0.38, "delta_mu": 0.26, "i0": 0.3}
    | {"grain_diameter": 0.02, "grain_density": 2650},
    "softening": FRICTIONAL | {"residual_friction_angle": 18, "softening_strain": 0.5},
}


def with_law(law, columns, **keys):
    case = coarse("demo_phi25", columns, **keys)
    return case.replace({"soil": {"law": law, **LAWS[law]}})


@pytest.mark.parametrize("law", LAWS)
def test_every_law_converges_in_few_iterations(law):
    with dgvof.Simulation(with_law(law, 45, time__end=1)) as simulation:
        steps = advance(simulation)
        assert centroid(simulation)[0] > 2.05
    assert all(step.converged for step in steps)
    assert np.mean([step.iterations for step in steps]) <= 8


@pytest.mark.parametrize(
    ("law", "cell_type"), [("drucker_prager", "triangle"), ("mu_i", "quadrilateral")]
)
@pytest.mark.parametrize("petsc", [{}, {"flow_pc_type": "lu"}], ids=["its action", "formed"])
def test_the_jacobian_is_the_derivative_of_the_residual(law, cell_type, petsc):
    """With the dual at its value for the strain rate, and the law's pressure frozen."""
    m = 10.0
    case = with_law(
        law, 18, mesh__cell_type=cell_type, soil__regularization=m, numerics__petsc=petsc
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation, 0.3)
        named = simulation._named
        velocity, pressure, system = named["velocity"], named["pressure"], named["system"]
        base = np.hstack([velocity.rows, pressure.rows])

        def residual(change):
            velocity.set((base + change)[:, :2])
            pressure.set((base + change)[:, 2])
            return named["newton"].residual.array * system.weights

        change = 1e-7 * np.random.default_rng(1).normal(size=base.shape) * [1, 1, 1e4]
        differences = (residual(change) - residual(-change)) / 2
        residual(0 * change)
        s = named["strain_rate"].rows
        rate = np.linalg.norm(s, axis=1, keepdims=True) + 1e-300
        named["dual"].set(-np.expm1(-m * rate) * s / rate)
        system.update()
        direction, product = system.matrix.createVecs()
        direction.array[:] = change.ravel()
        system.matrix.mult(direction, product)
        for part in (np.s_[0::3], np.s_[1::3], np.s_[2::3]):
            error = np.linalg.norm(product.array[part] - differences[part])
            assert error < 1e-5 * np.linalg.norm(differences[part])


def test_evaluating_the_residual_changes_nothing():
    """So a line search may try what it likes, and the answer is the same."""
    velocities = []
    for petsc in ({}, {"flow_snes_linesearch_type": "cp"}):
        with dgvof.Simulation(coarse("demo_phi25", 18, numerics__petsc=petsc)) as simulation:
            advance(simulation, 0.3)
            velocities.append(
                values(simulation, "velocity") * values(simulation, "fraction")[:, None]
            )
    assert velocities[1] == pytest.approx(velocities[0], abs=0.01 * velocities[0].max())


def test_tension_leaves_sand_a_positive_viscosity():
    hanging = {"initial__box": [[0, 2], [4, 4]], "boundary__top": "wall", "time__end": 0.1}
    with dgvof.Simulation(coarse("demo_phi25", 24, **hanging)) as simulation:
        assert values(simulation, "pressure").min() < -1000
        assert all(step.converged for step in advance(simulation))
        viscosity = values(simulation, "viscosity")
        assert np.isfinite(viscosity).all() and viscosity.min() > 0


def test_a_missed_tolerance_is_counted_and_shown(tmp_path, capsys):
    keys = {"numerics__max_iterations": 2, "numerics__tolerance": 0.02, "time__end": 0.3}
    results = dgvof.simulate(coarse("demo_phi25", 24, output__plots=False, **keys), tmp_path)
    missed = results.summary["unconverged_steps"]
    assert missed == np.count_nonzero(results.history["converged"] == 0) > 0
    assert f"{missed} unconverged" in capsys.readouterr().out


def fail_when(monkeypatch, condition):
    solve = FlowStep.__call__

    def failing(self, attempt):
        solve(self, attempt)
        if condition(self._guess._numbers["time"] + attempt.dt, attempt.dt):
            self._guess._flow.velocity.set(np.nan)
            raise SolverError("a staged failure")

    monkeypatch.setattr(FlowStep, "__call__", failing)


@pytest.mark.parametrize("is_rescued", [True, False])
def test_a_system_that_gmres_gives_up_is_factorised_or_counted(is_rescued, monkeypatch):
    if not is_rescued:
        monkeypatch.setitem(rescue.MOST_CELLS, 2, 0)
    with dgvof.Simulation(coarse("demo_phi25", 24)) as plain:
        plain.step()
        velocity = values(plain, "velocity")
    case = coarse("demo_phi25", 24, numerics__petsc={"flow_ksp_max_it": 8})
    with dgvof.Simulation(case) as hampered:
        assert hampered.step().converged == is_rescued
        if is_rescued:
            assert values(hampered, "velocity") == pytest.approx(velocity, abs=1e-4)


def test_a_failed_step_is_taken_again_at_half_the_length(monkeypatch):
    with dgvof.Simulation(coarse("demo_phi25", 24, time__step=0.01)) as simulation:
        simulation.step(0.01)
        expected = values(simulation, "velocity").copy()
    fail_when(monkeypatch, lambda t, dt: dt > 0.015)
    with dgvof.Simulation(coarse("demo_phi25", 24, time__step=0.04)) as simulation:
        step = simulation.step(0.04)
        assert (step.dt, step.retries) == (0.01, 2)
        assert values(simulation, "velocity") == pytest.approx(expected, abs=1e-6)


def test_a_step_that_always_fails_ends_the_run_with_its_results(monkeypatch, tmp_path):
    fail_when(monkeypatch, lambda t, dt: t > 0.1)
    case = coarse("demo_phi25", 24, time__outputs=[0.1], output__plots=False)
    with pytest.raises(SolverError, match=rf"t = 0.1 s failed {RETRIES + 1} times.*staged"):
        dgvof.simulate(case, tmp_path)
    results = dgvof.load_results(tmp_path)
    assert (results.status, results.times) == ("failed", [0, 0.1])


def test_the_laws_of_the_lode_angle_converge_in_three_dimensions():
    """Both lie between the cones through Mohr-Coulomb's edges, and so must their motion."""

    def travel(**soil):
        keys = {"mesh.cells": [9, 9, 4], "time.end": 0.4, "soil": {"friction_angle": 25, **soil}}
        with dgvof.Simulation(dgvof.load_case("demo_3d", keys)) as simulation:
            steps = advance(simulation)
            assert all(step.converged for step in steps)
            assert np.mean([step.iterations for step in steps]) <= 8
            return centroid(simulation)[0]

    strong, weak = travel(match="compression"), travel(match="paper")
    assert strong < travel(law="matsuoka_nakai") < travel(law="mohr_coulomb") < weak
