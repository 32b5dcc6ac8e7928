"""Move the soil with the last divergence-free flux."""

import math
from functools import partial

import numpy as np

from dgvof.forms import fraction, sweeping
from dgvof.forms.geometry import Face
from dgvof.forms.operators import least_squares
from dgvof.fv.assembly import FaceValues, Sum
from dgvof.fv.fields import record, test_function
from dgvof.fv.region import Region
from dgvof.solver.medium import Medium
from dgvof.solver.strata import StrataStep

#: The explicit sub-steps keep below this Courant number.
SUBSTEP_COURANT = 0.45
#: Of the limiter. Each frees sharpening that the one before held back for fear of the worst.
PASSES = 3


class Turnover:
    """Calling it gives the largest `fraction.Turnover`: of everything, and of the soil."""

    def __init__(self, medium: Medium) -> None:
        region = medium.region
        self._rates = record(fraction.Turnover, region.in_cells)
        tests = test_function(self._rates)
        form = fraction.turnover(
            region.geometry, medium.flux, medium.fraction, medium.wet_share, tests
        )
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
        self._parts = parts = record(fraction.SoilFlux, region.on_faces)
        self._budget = budget = record(fraction.Budget, region.in_cells)
        is_quick = medium.case.numerics.transport == "quick"
        if is_quick:
            gradient = region.in_cells((region.dim,))
            fit = least_squares(geometry, lambda face: face.jump(c), test_function(gradient))
            prepare = Sum(region, gradient, fit)
            sharp = partial(fraction.quick, c=c, gradient=gradient, dt=dt)
        else:
            advance = record(sweeping.Advance, region.in_cells, area=(region.dim,))
            v, plane, wetting = medium.flow.velocity, medium.surface.plane, medium.surface.wetting
            form = sweeping.advance(geometry, c, v, wetting, medium.flux, test_function(advance))
            prepare = Sum(region, advance, form)
            sharp = partial(fraction.swept, c=c, v=v, plane=plane, advance=advance, dt=dt)

        def split(face: Face) -> fraction.SoilFlux:
            flux = face.own(medium.flux)
            dust = fraction.settling(face, c, medium.frozen.load, medium.mixture, dt)
            return fraction.soil_flux(face, flux, c, sharp(face, flux) + dust)

        sum_budget = Sum(region, budget, fraction.budget(geometry, parts, test_function(budget)))
        limit = FaceValues(
            region, parts, lambda face: fraction.limited(face, parts, budget, c, 1, dt)
        )
        limiting = [limit, sum_budget] * (1 if is_quick else PASSES)
        self._substep = [prepare, FaceValues(region, parts, split), sum_budget, *limiting]
        self._strata = None
        if medium.strata.parts is not None:
            self._strata = StrataStep(region, medium.strata.parts, c, parts.upwind, dt)

    def __call__(self, turnover: float) -> float:
        """Advance the fraction and keep its mean flux. Returns the volume that left the domain."""
        medium = self._medium
        count = max(1, math.ceil(turnover * float(medium.dt) / SUBSTEP_COURANT))
        self._dt.value = dt = float(medium.dt) / count
        means = [(medium.soil_flux, self._parts.upwind)]
        if self._strata and medium.strata.fluxes is not None:
            means.append((medium.strata.fluxes, self._strata.fluxes))
        for mean, _ in means:
            mean.array[:] = 0
        for _ in range(count):
            for evaluate in self._substep:
                evaluate()
            if self._strata:
                self._strata()
            medium.fraction.array[:] += dt * self._budget.upwind.array
            for mean, flux in means:
                mean.array[:] += flux.array / count
            medium.surface()
        return count * dt * leaving(medium.region, medium.soil_flux.array[medium.region.interior :])


def leaving(region: Region, flux: np.ndarray) -> float:
    """The volume a second that a flux carries through the boundary faces. Collective."""
    geometry, rim = region.geometry, np.s_[region.interior :]
    areas = geometry.area.array[rim] * geometry.girth(geometry.x.rows[rim].T)
    return region.total(flux @ areas)[0]
