"""Move the soil with the last divergence-free flux."""

import math

import numpy as np

from dgvof.forms import fraction
from dgvof.forms.operators import least_squares
from dgvof.fv.assembly import Sum, face_values
from dgvof.fv.fields import Record, test_function
from dgvof.fv.region import Region
from dgvof.solver.medium import Medium

#: The explicit sub-steps keep below this Courant number.
SUBSTEP_COURANT = 0.45


class FractionStep:
    """Flux-corrected transport in explicit sub-steps."""

    def __init__(self, medium: Medium) -> None:
        self._medium, grid = medium, medium.grid
        geometry, c = grid.geometry, medium.fraction
        self._dt = dt = grid.constant(1.0)
        self._turnover = Record(fraction.Turnover, grid.in_cells)
        self._passed, self._outflow = grid.on_faces(), grid.in_cells()
        gradient = grid.in_cells((grid.dim,))
        parts = Record(fraction.SoilFlux, grid.on_faces)
        budget = Record(fraction.Budget, grid.in_cells)

        per_volume = test_function(self._outflow) / geometry.volume
        self._substep = [
            Sum(
                grid,
                gradient,
                least_squares(geometry, lambda f: f.jump(c), test_function(gradient)),
            ),
            face_values(
                grid,
                parts.function,
                lambda face: fraction.soil_flux(face, face.own(medium.flux), c, gradient, dt),
            ),
            Sum(grid, budget.function, fraction.budget(geometry, parts.fields, budget.tests)),
            face_values(
                grid,
                self._passed,
                lambda face: fraction.limited_flux(face, parts.fields, budget.fields, c, dt),
            ),
            Sum(
                grid, self._outflow, geometry.divergence(lambda f: f.own(self._passed), per_volume)
            ),
        ]
        turnover = fraction.turnover(geometry, medium.flux, c, self._turnover.tests)
        self._measure_turnover = Sum(grid, self._turnover.function, turnover)

    def turnover(self, band: Region) -> tuple[float, float]:
        """The largest `fraction.Turnover`: of everything in the band, and of the soil."""
        self._measure_turnover(band)
        maximum = self._medium.grid.maximum
        return maximum(self._turnover["everything"]), maximum(self._turnover["soil"])

    def __call__(self, band: Region, turnover: float) -> float:
        """Advance the fraction and keep its mean flux. Returns the volume that left the domain."""
        medium, grid = self._medium, self._medium.grid
        count = max(1, math.ceil(turnover * float(medium.dt) / SUBSTEP_COURANT))
        self._dt.value = dt = float(medium.dt) / count
        medium.soil_flux.x.array[:] = 0
        for _ in range(count):
            for assemble in self._substep:
                assemble(band)
            medium.fraction.x.array[:] -= dt * self._outflow.x.array
            medium.soil_flux.x.array[:] += self._passed.x.array / count
        rim = band.faces[len(band.interior) :]
        return count * dt * grid.total(np.vdot(medium.soil_flux.x.array[rim], grid.areas[rim]))[0]
