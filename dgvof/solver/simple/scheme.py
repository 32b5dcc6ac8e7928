"""The paper's Algorithm 1."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from dgvof.errors import SolverError
from dgvof.forms import simple_flow
from dgvof.fv.fields import rows
from dgvof.fv.unknowns import Unknowns
from dgvof.law import Law
from dgvof.solver.medium import Medium
from dgvof.solver.protocol import Outcome
from dgvof.solver.simple.momentum import Momentum
from dgvof.solver.simple.pressure import Corrections
from dgvof.solver.simple.transport import Fraction, Memory

#: The paper names no under-relaxation, but without any the outer loop does not converge.
VELOCITY_RELAXATION, PRESSURE_RELAXATION = 0.9, 0.1
#: The step in which the soil gets its true density.
FIRST_HEAVY_STEP = 10
#: The largest `_stress_error` of a converged step. Soil at rest is so viscous that its velocity
#: hardly changes, however wrong its stress: without this test a collapse starts late.
STRESS_ERROR = 0.02


class SimpleScheme:
    """Each equation is solved in turn on the whole mesh, until together they have converged."""

    def __init__(self, medium: Medium, law: Law) -> None:
        self._medium, grid = medium, medium.grid
        self._unknowns = unknowns = Unknowns(grid, grid.everywhere)
        self._momentum = momentum = Momentum(medium, law, unknowns)
        self._rheology = rheology = momentum.rheology
        self._corrections = Corrections(medium, momentum.stiffness, unknowns)
        self._fraction = Fraction(medium, unknowns)
        self._memory = Memory(medium, rheology.fields.shear_rate, unknowns)
        self.stress = simple_flow.stress(rheology.fields.viscosity)
        self.face_state: dict[str, np.ndarray] = {}
        self.scalar_state = {"steps": 0.0}

    def advance(self, turnover: float, tolerance: float) -> tuple[Outcome, float]:
        medium, outcome = self._medium, Outcome()
        spent = self._linear_iterations()
        self.scalar_state["steps"] += 1
        medium.remember()
        self.refresh()
        while not outcome.converged and outcome.iterations < medium.case.numerics.max_iterations:
            velocity, viscosity = medium.flow["velocity"].copy(), self._rheology["viscosity"].copy()
            with PETSc.Log.Stage("Momentum"):
                self._momentum(VELOCITY_RELAXATION)
            with PETSc.Log.Stage("Pressure correction"):
                self._corrections(PRESSURE_RELAXATION)
            with PETSc.Log.Stage("Fraction"):
                self._fraction()
            with PETSc.Log.Stage("Properties"):
                self._update_properties()
            outcome.iterations += 1
            outcome.change = medium.rms(medium.flow["velocity"] - velocity) / tolerance
            if not np.isfinite(outcome.change):
                raise SolverError("the outer iteration diverged")
            outcome.converged = outcome.change < 1 and self._stress_error(viscosity) < STRESS_ERROR
        # Nothing in the loop reads the displacement, so it can wait for the final velocity.
        with PETSc.Log.Stage("Displacement"):
            self._memory()
        outcome.linear_iterations = self._linear_iterations() - spent
        return outcome, self._fraction.outflow()

    def start(self) -> None:
        """Find the pressure at the moment of release, before viscosity has had time to act."""
        medium = self._medium
        self.refresh()
        rows(self._momentum.stiffness)[:] = medium.properties["density"] / float(medium.frozen.dt)
        self._corrections(relaxation=1)
        medium.flow["velocity"][:] = medium.flux.x.array[:] = 0
        self.refresh()

    def refresh(self) -> None:
        medium, case = self._medium, self._medium.case
        light = case.numerics.startup_density
        starting = light and self.scalar_state["steps"] < FIRST_HEAVY_STEP
        medium.mixture.soil_density.value = light if starting else case.soil.density
        self._update_properties()

    def turnover(self) -> tuple[float, float]:
        return self._fraction.turnover()

    def derived_fields(self) -> dict[str, Callable[[], np.ndarray]]:
        return {
            "viscosity": lambda: self._rheology["viscosity"],
            "shear_rate": lambda: self._rheology["shear_rate"],
            "strain": self._memory.strain,
        }

    def destroy(self) -> None:
        self._unknowns.destroy()

    def _update_properties(self) -> None:
        self._momentum.update_properties()
        self._fraction.update_mass_flux()

    def _linear_iterations(self) -> int:
        return sum(part.equation.linear_iterations for part in (self._momentum, self._corrections))

    def _stress_error(self, viscosity: np.ndarray) -> float:
        """By what share (rms) the stress with an earlier viscosity differs from the law's."""
        grid, rate = self._medium.grid, self._rheology["shear_rate"]
        lagged, true = (
            (mu * rate)[: grid.owned, 0] for mu in (viscosity, self._rheology["viscosity"])
        )
        error, whole = grid.total(grid.volumes @ (lagged - true) ** 2, grid.volumes @ true**2)
        return float(np.sqrt(error / whole)) if whole > 0 else 0.0
