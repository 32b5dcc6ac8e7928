"""The default scheme: one segregated time step."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from dgvof.errors import SolverError
from dgvof.forms.momentum import Stress
from dgvof.fv.fields import rows
from dgvof.fv.unknowns import Unknowns
from dgvof.law import Law
from dgvof.solver.ambient import Ambient
from dgvof.solver.band import follow_soil
from dgvof.solver.displacement import MemoryStep
from dgvof.solver.fraction import FractionStep
from dgvof.solver.medium import Medium
from dgvof.solver.newton import NewtonStep
from dgvof.solver.pressure import PressureCorrection
from dgvof.solver.protocol import Outcome
from dgvof.solver.rheology import Rheology

#: A step whose last Newton update is this many tolerances has failed, not just missed them.
DIVERGED = 30


class NewtonScheme:
    """With `split`, velocity and pressure are coupled only in a band round the soil."""

    def __init__(self, medium: Medium, law: Law, split: bool) -> None:
        self.medium, self._split = medium, split
        self.rheology = rheology = Rheology(medium, law)
        self.fraction = FractionStep(medium)
        self.ambient = Ambient(medium)
        self.newton = NewtonStep(medium, rheology, medium.case.numerics.max_iterations)
        self.pressure = PressureCorrection(medium, rheology, self.ambient)
        self.memory = MemoryStep(medium, rheology.rate, rheology.response.fields.viscosity)
        self._unknowns: Unknowns | None = None
        self.stress: Stress = rheology.response.fields.stress
        self.face_state = {"dual": rows(rheology.dual)}
        self.scalar_state: dict[str, float] = {}

    def turnover(self) -> tuple[float, float]:
        return self.fraction.turnover(self.band)

    def advance(self, turnover: float, tolerance: float) -> tuple[Outcome, float]:
        """One step of `medium.dt`. Also returns the volume of soil that left the domain."""
        self.medium.remember()
        with PETSc.Log.Stage("Fraction"):
            outflow = self.fraction(self.band, turnover)
        with PETSc.Log.Stage("Displacement"):
            self.memory()
        with PETSc.Log.Stage("Band"):
            self._follow_soil()
        with PETSc.Log.Stage("Ambient"):
            self.ambient.predict(self.band)
        with PETSc.Log.Stage("Velocity and pressure"):
            outcome = self.newton(tolerance)
        with PETSc.Log.Stage("Pressure correction"):
            self.pressure(self.band)
        if not outcome.change < DIVERGED:
            raise SolverError("velocity and pressure did not converge")
        return outcome, outflow

    def start(self) -> None:
        """Find the pressure at the moment of release, before viscosity has had time to act."""
        self._follow_soil()
        self.medium.fit(self.band)
        self.pressure(self.band)
        self.medium.flow["velocity"][:] = self.medium.flux.x.array[:] = 0
        self.refresh()

    def refresh(self) -> None:
        """Derive all else from the medium's state."""
        self._follow_soil()
        self.medium.fit(self.band)
        self.rheology.evaluate(self.band)
        self.memory.refit(self.band)

    def derived_fields(self) -> dict[str, Callable[[], np.ndarray]]:
        return {
            "viscosity": lambda: self.memory.averages()[:, 1:],
            "shear_rate": lambda: self.memory.averages()[:, :1],
            "strain": self.memory.strain,
        }

    def destroy(self) -> None:
        self.pressure.destroy()
        if self._unknowns:
            self._unknowns.destroy()

    def _follow_soil(self) -> None:
        grid, old = self.medium.grid, self._unknowns
        self.band = grid.everywhere
        if self._split:
            self.band = follow_soil(grid, self.medium.fraction.x.array, old.region if old else None)
        if old is None or self.band is not old.region:
            if old:
                old.destroy()
            self._unknowns = Unknowns(grid, self.band)
            self.newton.cover(self._unknowns)
            self.memory.cover(self._unknowns)
        self.medium.mix(self.band)
