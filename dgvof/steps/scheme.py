"""The default scheme: one segregated time step."""


from ..case import Case
from ..law import Law
from .ambient import AmbientStep
from .band import follow_soil
from .fields import rows
from .fraction import FractionStep
from .medium import Medium
from .memory import MemoryStep
from .newton import LAGGED_ITERATIONS, NewtonStep, Outcome
from .pressure import PressureCorrection
from .rheology import Rheology
from .system import Unknowns


class NewtonScheme:
    def __init__(self, case: Case, medium: Medium, law: Law) -> None:
        self.medium = medium
        self.rheology = rheology = Rheology(medium, law)
        self.fraction = FractionStep(medium)
        self.ambient = AmbientStep(medium) if _splits(case) else None
        self.newton = NewtonStep(medium, rheology, case.numerics.max_iterations)
        self.pressure = PressureCorrection(medium, rheology.stiffness)
        self.memory = MemoryStep(medium, rheology.rate, rheology.response.fields.viscosity)
        self._unknowns: Unknowns | None = None

    def advance(self, turnover: float, tolerance: float) -> tuple[Outcome, float]:
        """One step of `medium.dt`. Also returns the volume of soil that left the domain."""
        medium = self.medium
        medium.remember()
        outflow = self.fraction(self.band, turnover)
        self.memory()
        self._follow_soil()
        medium.mix(self.band)
        medium.fit()
        if self.ambient:
            self.ambient(self.band)
        first = float(medium.time) == float(medium.dt)
        outcome = self.newton(tolerance, LAGGED_ITERATIONS * (3 if first else 1))
        self.pressure(rows(self.rheology.drag))
        return outcome, outflow

    def start(self) -> None:
        """Find the pressure at the moment of release, before viscosity has had time to act."""
        medium = self.medium
        self._follow_soil()
        medium.mix(self.band)
        medium.fit()
        self.pressure(rows(self.rheology.drag))
        medium.flow["velocity"][:] = medium.flux.x.array[:] = 0
        self.refresh()

    def refresh(self) -> None:
        """Derive all else from the medium's state."""
        self._follow_soil()
        self.medium.mix(self.band)
        self.medium.fit()
        self.rheology.evaluate(self.band)
        self.memory.refit(self.band)

    def destroy(self) -> None:
        self.pressure.destroy()
        if self._unknowns:
            self._unknowns.destroy()

    def _follow_soil(self) -> None:
        grid, old = self.medium.grid, self._unknowns
        self.band = grid.everywhere
        if self.ambient:
            self.band = follow_soil(grid, self.medium.fraction.x.array, old.region if old else None)
        if old is None or self.band is not old.region:
            if old:
                old.destroy()
            self._unknowns = Unknowns(grid, self.band)
            self.newton.cover(self._unknowns)
            self.memory.cover(self._unknowns)


def _splits(case: Case) -> bool:
    """Whether the ambient fluid is too light and thin to need the coupled solve."""
    if case.numerics.coupling != "auto":
        return case.numerics.coupling == "soil"
    return case.ambient.density < 0.01 * case.soil.density and case.ambient.viscosity < 1e-3
