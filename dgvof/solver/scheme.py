"""The default scheme: one segregated time step."""

from collections.abc import Callable, Sequence

import numpy as np
from petsc4py import PETSc

from dgvof.errors import SolverError
from dgvof.forms.operators import FaceTerm
from dgvof.law import Law
from dgvof.solver.band import ambient_is_idle
from dgvof.solver.displacement import DisplacementStep
from dgvof.solver.fraction import FractionStep
from dgvof.solver.medium import Medium
from dgvof.solver.newton import NewtonStep
from dgvof.solver.pressure import PressureCorrection
from dgvof.solver.protocol import Outcome
from dgvof.solver.rheology import Rheology
from dgvof.solver.water.consolidation import Consolidation
from dgvof.solver.water.offshore import Offshore

#: A step whose last Newton update is this many tolerances has failed, not just missed them.
DIVERGED = 30


class NewtonScheme:
    """Explicit transport, then velocity and pressure together, then a projection."""

    def __init__(self, medium: Medium, laws: Sequence[Law]) -> None:
        self.medium = medium
        self.rheology = rheology = Rheology(medium, laws)
        self.fraction = FractionStep(medium)
        self.displacement = DisplacementStep(medium, rheology.rate, rheology.response.viscosity)
        self.consolidation = None
        if "pore_ratio" in medium.carried:
            self.consolidation = Consolidation(medium, self.displacement.slope_of("pore_ratio"))
        self.newton = NewtonStep(medium, rheology)
        self.pressure = PressureCorrection(medium, rheology)
        self.offshore = None
        if medium.water and ambient_is_idle(medium.case) and medium.case.numerics.coupling != "all":
            self.offshore = Offshore(medium, rheology, self.newton, self.pressure)
        # Newton's own: the viscosity of resting soil would magnify the projection's change of it.
        self.stress: FaceTerm = lambda face: rheology.response.stress(face, face.own(rheology.rate))
        self._has_fixed_step = bool(medium.case.time and medium.case.time.step)
        self.scalar_state = self.newton.guess.scalars

    def advance(self, turnover: float, tolerance: float) -> tuple[Outcome, float]:
        """One step of `medium.dt`. Also returns the volume of soil that left the domain."""
        self.medium.remember()
        with PETSc.Log.Stage("Fraction"):
            outflow = self.fraction(turnover)
            self.medium.mix()
        with PETSc.Log.Stage("Displacement"):
            # Only a fixed step can carry the soil further than a cell.
            courant = turnover * float(self.medium.dt) if self._has_fixed_step else 0
            self.displacement(1 + int(2 * courant))
            if self.consolidation:
                self.consolidation()
                self.displacement.gradient.update()
                self.consolidation.take_slope()
        with PETSc.Log.Stage("Velocity and pressure"):
            self.newton.guess()
            split = self.offshore(tolerance) if self.offshore else None
            outcome = split or self.newton(tolerance)
            self.newton.guess.learn(self.newton.is_first)
        if not outcome.change < DIVERGED:
            raise SolverError("velocity and pressure did not converge")
        with PETSc.Log.Stage("Pressure correction"):
            self.pressure(again=split is not None)
        return outcome, outflow

    def start(self) -> None:
        """Find the pressure at the moment of release, before viscosity has had time to act."""
        self.medium.surface()
        if self.medium.water:
            self.medium.water.fill_shore(self.medium.surface)
            self.medium.water.find_surface()
        self.medium.mix()
        self.medium.pores.start()
        if self.consolidation:
            self.consolidation.start()
        self.medium.fit()
        self.pressure()
        self.medium.flow.velocity.array[:] = self.medium.flux.array[:] = 0

    def refresh(self) -> None:
        """Derive all else from the carried fields."""
        self.medium.find_surfaces()
        self.medium.mix()
        self.medium.fit()
        self.displacement.gradient.refit()
        if self.consolidation:
            self.consolidation.take_slope()
        self.rheology.evaluate()

    def is_liquid(self, dt: float) -> bool:
        """Whether inertia outweighs viscosity, over that time, in most of the soil or in water."""
        if self.medium.water:
            return True
        medium, owned = self.medium, np.s_[: self.medium.region.owned]
        soil = (medium.fraction.array * medium.region.geometry.volume.array)[owned]
        is_free = (self.rheology.drag.array < medium.frozen.density.array / dt)[owned]
        free, whole = medium.region.total(soil @ is_free, soil.sum())
        return bool(free > whole / 2)

    def derived_fields(self) -> dict[str, Callable[[], np.ndarray]]:
        return {
            "viscosity": lambda: self.displacement.averages()[:, 1],
            "shear_rate": lambda: self.displacement.averages()[:, 0],
            "strain": self.displacement.strain,
        }

    def destroy(self) -> None:
        solvers = [self.displacement.system, self.newton.unknowns, self.pressure.system]
        solvers += [each.system for each in (*self.medium.pores.sums, self.consolidation) if each]
        for part in solvers:
            part.destroy()
