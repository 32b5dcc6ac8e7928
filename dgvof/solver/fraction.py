"""Move the soil with the last divergence-free flux."""

import math

import numpy as np

from dgvof.forms import fraction
from dgvof.forms.operators import least_squares
from dgvof.fv.assembly import FaceValues, Sum
from dgvof.fv.fields import record, test_function
from dgvof.fv.region import Region
from dgvof.solver.medium import Medium

#: The explicit sub-steps keep below this Courant number.
SUBSTEP_COURANT = 0.45


class Turnover:
    """Calling it gives the largest `fraction.Turnover`: of everything, and of the soil."""

    def __init__(self, medium: Medium) -> None:
        region = medium.region
        self._rates = record(fraction.Turnover, region.in_cells)
        tests = test_function(self._rates)
        form = fraction.turnover(region.geometry, medium.flux, medium.fraction, tests)
        self._measure = Sum(region, self._rates, form, shared=False)

    def __call__(self) -> tuple[float, float]:
        self._measure()
        region = self._measure.region
        everything, soil = (region.maximum(rate.array[: region.owned]) for rate in self._rates)
        return everything, soil


class FractionStep:
    """Flux-corrected transport in explicit sub-steps."""

    def __init__(self, medium: Medium) -> None:
        self._medium, region = medium, medium.region
        geometry, c = region.geometry, medium.fraction
        self._dt = dt = region.constant(1.0)
        self._passed, self._outflow = region.on_faces(), region.in_cells()
        gradient = region.in_cells((region.dim,))
        parts = record(fraction.SoilFlux, region.on_faces)
        budget = record(fraction.Budget, region.in_cells)

        fit = least_squares(geometry, lambda face: face.jump(c), test_function(gradient))
        per_volume = test_function(self._outflow) / geometry.volume
        outflow = geometry.divergence(lambda face: face.own(self._passed), per_volume)
        self._substep = [
            Sum(region, gradient, fit),
            FaceValues(
                region, parts, lambda f: fraction.soil_flux(f, f.own(medium.flux), c, gradient, dt)
            ),
            Sum(region, budget, fraction.budget(geometry, parts, test_function(budget))),
            FaceValues(
                region, self._passed, lambda f: fraction.limited_flux(f, parts, budget, c, dt)
            ),
            Sum(region, self._outflow, outflow),
        ]

    def __call__(self, turnover: float) -> float:
        """Advance the fraction and keep its mean flux. Returns the volume that left the domain."""
        medium = self._medium
        count = max(1, math.ceil(turnover * float(medium.dt) / SUBSTEP_COURANT))
        self._dt.value = dt = float(medium.dt) / count
        medium.soil_flux.array[:] = 0
        for _ in range(count):
            for evaluate in self._substep:
                evaluate()
            medium.fraction.array[:] -= dt * self._outflow.array
            medium.soil_flux.array[:] += self._passed.array / count
        return count * dt * leaving(medium.region, medium.soil_flux.array[medium.region.interior :])


def leaving(region: Region, flux: np.ndarray) -> float:
    """The volume a second that a flux carries through the boundary faces. Collective."""
    geometry, rim = region.geometry, np.s_[region.interior :]
    areas = geometry.area.array[rim] * geometry.girth(geometry.x.rows[rim].T)
    return region.total(flux @ areas)[0]
