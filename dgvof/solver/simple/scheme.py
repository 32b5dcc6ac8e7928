"""The paper's Algorithm 1."""

from collections.abc import Callable, Sequence

import numpy as np
from petsc4py import PETSc

from dgvof.errors import SolverError
from dgvof.forms import simple_flow
from dgvof.forms.momentum import face_strain_rate
from dgvof.forms.operators import FaceTerm
from dgvof.law import Law
from dgvof.solver.medium import Medium
from dgvof.solver.protocol import Outcome
from dgvof.solver.simple.momentum import Momentum
from dgvof.solver.simple.pressure import Corrections
from dgvof.solver.simple.transport import Displacement, Fraction

#: The paper names no under-relaxation, but without any the outer loop does not converge.
VELOCITY_RELAXATION, PRESSURE_RELAXATION = 0.9, 0.1
#: The step in which the soil gets its true density.
FIRST_HEAVY_STEP = 10
#: The largest `_stress_error` of a converged step. Soil at rest is so viscous that its velocity
#: hardly changes, however wrong its stress: without this test a collapse starts late.
STRESS_ERROR = 0.02


class SimpleScheme:
    """Each equation is solved in turn on the whole mesh, until together they have converged."""

    def __init__(self, medium: Medium, laws: Sequence[Law]) -> None:
        (law,) = laws
        self._medium = medium
        self._momentum = momentum = Momentum(medium, law)
        self._rheology = rheology = momentum.rheology
        self._corrections = Corrections(medium, momentum.stiffness)
        self._fraction = Fraction(medium)
        self._displacement = Displacement(medium, rheology.shear_rate)
        stress, state = simple_flow.stress(rheology.viscosity), (medium.flow, medium.frozen)
        self.stress: FaceTerm = lambda face: stress(face, face_strain_rate(face, *state))
        self.scalar_state = {"steps": 0.0}

    def advance(self, turnover: float, tolerance: float) -> tuple[Outcome, float]:
        medium, outcome = self._medium, Outcome()
        spent = self._linear_iterations()
        self.scalar_state["steps"] += 1
        medium.remember()
        self.refresh()
        while not outcome.converged and outcome.iterations < medium.case.numerics.max_iterations:
            velocity = medium.flow.velocity.rows.copy()
            viscosity = self._rheology.viscosity.array.copy()
            with PETSc.Log.Stage("Momentum"):
                self._momentum(VELOCITY_RELAXATION)
            with PETSc.Log.Stage("Pressure correction"):
                self._corrections(PRESSURE_RELAXATION)
            with PETSc.Log.Stage("Fraction"):
                self._fraction()
            with PETSc.Log.Stage("Properties"):
                self._update_properties()
            outcome.iterations += 1
            outcome.change = medium.rms(medium.flow.velocity.rows - velocity) / tolerance
            if not np.isfinite(outcome.change):
                raise SolverError("the outer iteration diverged")
            outcome.converged = outcome.change < 1 and self._stress_error(viscosity) < STRESS_ERROR
        # Nothing in the loop reads the displacement, so it can wait for the final velocity.
        with PETSc.Log.Stage("Displacement"):
            self._displacement()
        outcome.linear_iterations = self._linear_iterations() - spent
        return outcome, self._fraction.outflow()

    def start(self) -> None:
        """Find the pressure at the moment of release, before viscosity has had time to act."""
        medium = self._medium
        self.refresh()
        self._momentum.stiffness.rows[:] = medium.frozen.density.rows / float(medium.frozen.dt)
        self._corrections(relaxation=1)
        medium.flow.velocity.rows[:] = medium.flux.array[:] = 0

    def refresh(self) -> None:
        medium, case = self._medium, self._medium.case
        light = case.numerics.startup_density
        starting = light and self.scalar_state["steps"] < FIRST_HEAVY_STEP
        medium.mixture.soil_density.value = light if starting else case.bodies[0].soil.density
        self._update_properties()

    def derived_fields(self) -> dict[str, Callable[[], np.ndarray]]:
        return {
            "viscosity": lambda: self._rheology.viscosity.array,
            "shear_rate": lambda: self._rheology.shear_rate.array,
            "strain": self._displacement.strain,
        }

    def destroy(self) -> None:
        for part in (self._momentum, self._corrections, self._fraction, self._displacement):
            part.equation.destroy()

    def _update_properties(self) -> None:
        self._momentum.update_properties()
        self._fraction.update_mass_flux()

    def _linear_iterations(self) -> int:
        return sum(part.equation.iterations for part in (self._momentum, self._corrections))

    def _stress_error(self, viscosity: np.ndarray) -> float:
        """By what share (rms) the stress with an earlier viscosity differs from the law's."""
        region, rheology = self._medium.region, self._rheology
        rate, volumes = rheology.shear_rate.array, region.geometry.volume.array[: region.owned]
        lagged, true = ((mu * rate)[: region.owned] for mu in (viscosity, rheology.viscosity.array))
        error, whole = region.total(volumes @ (lagged - true) ** 2, volumes @ true**2)
        return float(np.sqrt(error / whole)) if whole > 0 else 0.0
