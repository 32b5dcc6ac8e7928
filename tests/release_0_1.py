"""A script written against release 0.1, with all that its manual offers. Never edit it."""

import numpy as np

import dgvof  # isort: skip

import ufl
from dolfinx import fem
from mpi4py import MPI

import dgvof.demos.compare_laws
import dgvof.meshes
from dgvof.forms.laws import State, drucker_prager, lode_angle


def own_law(state: State, *, friction_angle, table=(1.0, 0.0)):
    shape = table[0] + table[1] * ufl.cos(dgvof.laws.lode_angle(state) + lode_angle(state))
    deep = 1e-6 * state.density * state.x[1] * state.plastic_strain * state.shear_rate
    return shape * drucker_prager(state, friction_angle=friction_angle) + abs(deep)


def stop(simulation):
    if simulation.time >= 0.1:
        raise dgvof.Stopped("enough")


def main():
    case = dgvof.Case(
        mesh={"size": [12, 4], "cells": [18, 6]},
        soil={"density": 1850, "law": own_law, "friction_angle": 25},
        initial={"box": [[0, 0], [4, 2]]},
        boundary={"right": "open", "top": "open"},
        time={"end": 0.2, "every": 0.1},
        numerics={"coupling": "soil", "petsc": {"flow_ksp_rtol": 1e-3}},
        output={"plots": False},
    )
    assert "friction_angle = 35" in case.replace({"soil.friction_angle": 35}).to_toml()

    try:
        dgvof.simulate(case, "run", overwrite=True, callback=stop, quiet=True, comm=MPI.COMM_SELF)
    except dgvof.Stopped:
        results = dgvof.simulate(case, "run", resume=True, max_minutes=10)
    assert isinstance(results, dgvof.Results) and results.status == "finished"
    assert dgvof.load_results("run").times == [0, 0.1, 0.2]
    assert results.output(0.1)["front"] > 3 and results.history["max_speed"][-1] > 0
    assert results.profile().shape == results.bed.shape and results.surface(0)
    assert results.failure_line(0) == [] and results.case.time.end == 0.2
    fields = results.fields(0.2)
    assert len(fields["strain"]) == len(fields.centres) == len(fields.cells) < len(fields.points)
    assert dgvof.misfit(results, [[1, 2]], 0, "depth") < 1e-9

    def shaking(x, t, density):
        return density * ufl.as_vector([ufl.sin(t + x[0]), 0])

    with dgvof.Simulation(case, body_force=shaking, comm=MPI.COMM_WORLD) as simulation:
        start, c = simulation.state(), simulation.field("fraction")
        moment = fem.form(c * ufl.SpatialCoordinate(simulation.mesh)[0] * ufl.dx)
        step = simulation.step(until=0.1)
        assert isinstance(step, dgvof.Step) and step.converged and step.retries == 0
        assert step.dt == simulation.time and step.linear_iterations >= step.iterations > 0
        simulation.step()
        names = "velocity pressure viscosity shear_rate displacement strain plastic_strain fraction"
        assert all(np.isfinite(simulation.field(name).x.array).all() for name in names.split())
        soil = c.x.array[: len(simulation.volumes)] * simulation.volumes
        x = simulation.centres[:, 0] + simulation.domain.origin[0]
        assert np.isclose(fem.assemble_scalar(moment), soil @ x) and soil @ x > 16
        assert simulation.wall_forces()["bottom"][1] < 0 == simulation.outflow
        simulation.reduce_strength(2, walls=1.5)
        simulation.restore(start)
        assert simulation.time == 0 and simulation.case == case

    plain = dgvof.load_case("demo_cohesive", {"mesh.cells": [18, 6], "time.end": 0.2})
    plain = plain.replace({"output.plots": False})
    assert 0.3 < dgvof.factor_of_safety(plain, "safety", quiet=True).factor < 3
    assert len(dgvof.sweep(plain, {"soil.cohesion": [0, 500]}, "sweep", quiet=True).runs) == 2
    found = dgvof.fit(plain, [[1, 2], [3, 1.9]], {"soil.cohesion": (0, 900)}, "fit", max_runs=2)
    assert 0 <= found.parameters["soil.cohesion"] <= 900
    try:
        dgvof.load_case("no such case")
    except (dgvof.InputError, dgvof.SolverError):
        print("all of release", dgvof.__version__)


if __name__ == "__main__":
    main()
