"""The paper's Algorithm 1."""

from functools import partial

import numpy as np
from petsc4py import PETSc

from dgvof.case import Case
from dgvof.errors import SolverError
from dgvof.forms import simple_flow
from dgvof.forms.memory import Averages
from dgvof.forms.momentum import Frozen
from dgvof.forms.soils import Strata
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation
from dgvof.solver.flow import rms
from dgvof.solver.parts import Attempt, Part
from dgvof.solver.simple import momentum, transport
from dgvof.solver.simple.momentum import Momentum
from dgvof.solver.simple.pressure import Corrections
from dgvof.solver.state import State
from dgvof.solver.wiring import Recipe

#: The paper names no under-relaxation, but without any the outer loop does not converge.
VELOCITY_RELAXATION, PRESSURE_RELAXATION = 0.9, 0.1
#: The step in which the soil gets its true density.
FIRST_HEAVY_STEP = 10
#: The largest error of the stress in a converged step. Soil at rest is so viscous that its velocity
#: hardly changes, however wrong its stress: without this test a collapse starts late.
STRESS_ERROR = 0.02

QUANTITIES: dict[str, Recipe] = {
    "surface": transport.even_surface,
    "soil_flux": transport.soil_flux_of,
    "strain": transport.strain_of,
    "negligible": lambda: 0.0,
    "fits": lambda geometry, velocity, pressure, frozen: partial(
        simple_flow.fits, geometry, velocity, pressure, frozen
    ),
    "averages": momentum.averages_of,
    "solved_stress": momentum.stress_of,
    "resistance": momentum.resistance_of,
    "cell_state": momentum.state_of,
    "law": lambda region, laws: laws[0].bind(region.mesh),
    "stiffness": lambda region: region.in_cells(),
    "is_liquid": lambda: lambda dt: False,
    "predictor": Momentum,
    "corrections": Corrections,
    "fraction_equation": transport.fraction_equation,
}


class Startup(Part):
    """The soil is light in the first steps."""

    title = "Start"

    def __init__(self, case: Case, state: State, strata: Strata) -> None:
        self._numbers, self._densities = state.numbers, strata.densities
        self._light, self._true = case.numerics.startup_density, case.bodies[0].soil.density
        self._numbers["steps"] = 0.0
        self.resume()

    def __call__(self, attempt: Attempt) -> None:
        self._numbers["steps"] += 1
        self.resume()

    def resume(self) -> None:
        is_light = self._numbers["steps"] < FIRST_HEAVY_STEP
        self._densities.set(self._light if is_light else self._true)


class OuterLoop(Part):
    """Each equation is solved in turn on the whole mesh, until together they have converged."""

    title = "Outer loop"

    def __init__(
        self,
        case: Case,
        region: Region,
        state: State,
        frozen: Frozen,
        averages: Averages,
        predictor: Momentum,
        corrections: Corrections,
        fraction_equation: Equation,
    ) -> None:
        self._region, self._state, self._frozen, self._averages = region, state, frozen, averages
        self._predictor, self._corrections = predictor, corrections
        self._fraction, self._most = fraction_equation, case.numerics.max_iterations

    def __call__(self, attempt: Attempt) -> None:
        region, fields, spent = self._region, self._state.fields, self._linear_iterations()
        while not attempt.converged and attempt.iterations < self._most:
            velocity = fields["velocity"].rows.copy()
            viscosity = self._averages.viscosity.array.copy()
            with PETSc.Log.Stage("Momentum"):
                self._predictor(VELOCITY_RELAXATION)
            with PETSc.Log.Stage("Pressure correction"):
                self._corrections(PRESSURE_RELAXATION)
            with PETSc.Log.Stage("Fraction"):
                self._fraction.correct()
            attempt.iterations += 1
            change = rms(region, self._frozen, fields["velocity"].rows - velocity)
            if not np.isfinite(change):
                raise SolverError("the outer iteration diverged")
            attempt.converged = change < attempt.tolerance and self._has_its_stress(viscosity)
        attempt.linear_iterations = self._linear_iterations() - spent
        outer = region.layout.outer
        c = fields["fraction"].array[region.layout.faces[outer, 0]]
        (lost,) = region.total(c * fields["flux"].array[outer].clip(0) @ region.areas(outer))
        self._state.numbers["outflow"] += attempt.dt * lost

    def _linear_iterations(self) -> int:
        return sum(part.equation.iterations for part in (self._predictor, self._corrections))

    def _has_its_stress(self, viscosity: np.ndarray) -> bool:
        """Whether the stress with an earlier viscosity is near the law's (rms)."""
        region, (rate, now) = self._region, (field.array for field in self._averages)
        volumes = region.geometry.volume.array[: region.owned]
        lagged, true = ((mu * rate)[: region.owned] for mu in (viscosity, now))
        error, whole = region.total(volumes @ (lagged - true) ** 2, volumes @ true**2)
        return bool(error <= STRESS_ERROR**2 * whole or not whole)


def release(
    corrections: Corrections, stiffness: Field, frozen: Frozen, velocity: Field, flux: Field
) -> None:
    """Find the pressure at the moment of release, before viscosity has had time to act."""
    stiffness.set(frozen.density.array / float(frozen.dt))
    corrections(relaxation=1)
    velocity.set(0)
    flux.set(0)
