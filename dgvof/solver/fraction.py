"""Move the soil with the last divergence-free flux."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from ufl.core.expr import Expr

from dgvof.forms import fraction, sweeping
from dgvof.forms.geometry import Face
from dgvof.forms.operators import least_squares
from dgvof.fv.assembly import FaceValues, Sum
from dgvof.fv.fields import Field, record, test_function
from dgvof.fv.region import Region
from dgvof.solver.medium import Medium
from dgvof.solver.strata import StrataStep
from dgvof.solver.surface import Surface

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
            region.geometry, medium.flux, medium.filled, medium.wet_share, tests
        )
        self._measure = Sum(region, self._rates, form, shared=False)

    def __call__(self) -> tuple[float, float]:
        self._measure()
        region = self._measure.region
        everything, soil = (region.maximum(rate.array[: region.owned]) for rate in self._rates)
        return everything, soil


class Transport:
    """One sub-step of a fraction `c` by flux-corrected transport.

    `split(face)` gives its flux, and it may fill the `room` in a cell.
    """

    def __init__(
        self,
        region: Region,
        c: Field,
        split: Callable[[Face], fraction.SoilFlux],
        room: Expr,
        dt: Expr,
        passes: int,
    ) -> None:
        self._c, self._dt = c, dt
        parts = record(fraction.SoilFlux, region.on_faces)
        self._budget = budget = record(fraction.Budget, region.in_cells)
        self.flux, self.split = parts.upwind, FaceValues(region, parts, split)
        form = fraction.budget(region.geometry, parts, test_function(budget))
        limit = FaceValues(region, parts, lambda f: fraction.limited(f, parts, budget, c, room, dt))
        sum_budget = Sum(region, budget, form)
        self._limiting = [sum_budget, *[limit, sum_budget] * passes]

    def limit(self) -> None:
        for evaluate in self._limiting:
            evaluate()

    def move(self) -> None:
        self._c.array[:] += float(self._dt) * self._budget.upwind.array


class FractionStep:
    """Soil, soils and water, in explicit sub-steps."""

    def __init__(self, medium: Medium) -> None:
        self._medium, region, c, water = medium, medium.region, medium.fraction, medium.water
        self._dt = dt = region.constant(1.0)
        least = region.constant(1 / region.maximum(1 / region.grid.heights))
        self._wind = wind = fraction.wind(medium.flow.velocity, medium.mixture.gravity, least)
        passes = 1 if medium.case.numerics.transport == "quick" else PASSES
        prepare, sharp = self._sharp_flux(c, medium.surface)

        before: list[Callable[[], None]] = [prepare]
        if water:
            prepare, of_both = self._sharp_flux(water.filled, water.surface)
            before.append(prepare)

        def settled(face: Face, swept: Expr, of: Expr, surface: Surface) -> Expr:
            added = fraction.settling(
                face, swept, of, surface.wetting, medium.frozen.load, wind, dt
            )
            return swept + medium.mixture.is_gas * added

        def of_soil(face: Face) -> fraction.SoilFlux:
            flux = face.own(medium.flux)
            flux *= 1 - face.boundary.absorbing
            swept = sharp(face, flux)
            if water:
                swept = fraction.within(swept, of_both(face, flux))
            return fraction.soil_flux(face, flux, c, settled(face, swept, c, medium.surface))

        soil = Transport(region, c, of_soil, 1, dt, passes)
        before += [soil.split, soil.limit]
        after: list[Callable[[], None]] = []
        #: Each mean flux, and the sub-step's.
        self._means = [(medium.soil_flux, soil.flux)]
        if medium.strata.parts is not None and medium.strata.fluxes is not None:
            strata = StrataStep(region, medium.strata.parts, c, soil.flux, dt)
            before.append(strata)
            self._means.append((medium.strata.fluxes, strata.fluxes))
        if water:
            share = fraction.wet_share(c, water.fraction, medium.carried["rise"])

            def of_water(face: Face) -> fraction.SoilFlux:
                flux, taken = face.own(medium.flux), face.own(soil.flux)
                swept = fraction.within(of_both(face, flux) - taken, flux - taken)
                return fraction.soil_flux(
                    face, flux - taken, share, settled(face, swept, water.filled, water.surface)
                )

            moved = Transport(region, water.fraction, of_water, 1 - c, dt, passes)
            before.append(moved.split)
            after += [moved.limit, moved.move]
            self._means.append((water.flux, moved.flux))
        self._substep = [*before, soil.move, *after, medium.find_surfaces]

    def __call__(self, turnover: float) -> float:
        """Advance the fractions and keep their mean fluxes. Returns the soil that has left."""
        medium = self._medium
        count = max(1, math.ceil(turnover * float(medium.dt) / SUBSTEP_COURANT))
        self._dt.value = dt = float(medium.dt) / count
        for mean, _ in self._means:
            mean.array[:] = 0
        for _ in range(count):
            for evaluate in self._substep:
                evaluate()
            for mean, flux in self._means:
                mean.array[:] += flux.array / count
        return count * dt * leaving(medium.region, medium.soil_flux.array[medium.region.interior :])

    def _sharp_flux(self, c: Field, surface: Surface) -> tuple[Sum, Callable[[Face, Expr], Expr]]:
        """What must be summed first, and the flux that keeps a fraction's surface sharp."""
        medium, region, geometry = self._medium, self._medium.region, self._medium.region.geometry
        if medium.case.numerics.transport == "quick":
            gradient = region.in_cells((region.dim,))
            fit = least_squares(geometry, lambda face: face.jump(c), test_function(gradient))
            return Sum(region, gradient, fit), partial(
                fraction.quick, c=c, gradient=gradient, dt=self._dt
            )
        advance = record(sweeping.Advance, region.in_cells, area=(region.dim,))
        v = medium.flow.velocity
        form = sweeping.advance(
            geometry, c, v, surface.wetting, medium.flux, test_function(advance)
        )
        sharp = partial(
            fraction.swept,
            c=c,
            v=v,
            plane=surface.plane,
            advance=advance,
            dt=self._dt,
            wind=self._wind,
        )
        return Sum(region, advance, form), sharp


def leaving(region: Region, flux: np.ndarray) -> float:
    """The volume a second that a flux carries through the boundary faces. Collective."""
    return region.total(flux @ region.areas(np.s_[region.interior :]))[0]
