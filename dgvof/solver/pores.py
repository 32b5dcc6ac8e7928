"""The water in the soil: its force, and the pressure that it takes from the grains."""

from collections.abc import Mapping

import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import pores
from dgvof.forms.geometry import Face
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import clip, positive
from dgvof.fv.assembly import Blocks, Pointwise, Sum
from dgvof.fv.fields import Field, derivative, record, test_function
from dgvof.fv.grid import Grid
from dgvof.fv.region import Region
from dgvof.fv.unknowns import ScalarSystem
from dgvof.site.meshing import Site
from dgvof.site.water import given_heads
from dgvof.solver.seepage import Seepage, solve_seepage
from dgvof.solver.state import State
from dgvof.solver.strata import Strata


def find_groundwater(case: Case, site: Site, grid: Grid) -> Seepage | None:
    """Collective."""
    if case.water is None:
        return None
    if case.water.heads:
        return solve_seepage(case, site, grid)
    centres = grid.centres + site.domain.origin
    widths = (grid.sizes**grid.dim / grid.heights) ** (1 / (grid.dim - 1))
    heads, slopes = given_heads(case, site, centres, widths, grid.comm)
    return Seepage(heads - centres[:, -1], slopes, 0.0, None)


class Overburden:
    """Calling it sums a `density` from the top of the region down."""

    def __init__(self, region: Region, density: Expr) -> None:
        self._region, self.density, geometry = region, density, region.geometry
        self.fields = floor, plan = record(pores.Overburden, region.in_cells)
        self._sum_plan = Sum(region, plan, pores.plan_area(geometry, test_function(plan)))
        self._residual = region.in_cells()
        form = pores.bearing(geometry, floor, density, test_function(floor))
        self._sum_residual = Sum(region, self._residual, form, shared=False)
        self.system = ScalarSystem(Blocks(region, derivative(form, floor)), "overburden_")
        self._moves = -1

    @property
    def mean(self) -> Expr:
        """The mass above a unit of area, half way down a cell's own."""
        return self.fields.below_top(self._region.geometry, self.density, 0.5)

    def on_face(self, face: Face, filled: Expr) -> Expr:
        return self.fields.on_face(face, self.density, filled)

    def __call__(self) -> None:
        region, floor = self._region, self.fields.floor
        if self._moves != region.moves:
            self._moves = region.moves
            self._sum_plan()
            self.system.assemble()
        floor.array[:] = 0
        self._sum_residual()
        floor.array[: region.owned] = -self.system.solve(self._residual.array)
        region.share(floor)


class Surge:
    """Calling it lets the free water's pressure, less the `still` one, into the soil."""

    def __init__(self, region: Region, fields: Mapping[str, Field], still: Expr) -> None:
        self.field, self._residual, c = region.in_cells(), region.in_cells(), fields["fraction"]
        outside = clip(fields["water"] / (positive(1 - c) + 1e-3)) * (fields["pressure"] - still)
        form = pores.soaking(region.geometry, self.field, c, outside, test_function(self.field))
        self._sum_residual = Sum(region, self._residual, form, shared=False)
        self.system = ScalarSystem(Blocks(region, derivative(form, self.field)), "surge_")

    def __call__(self) -> None:
        region = self.system.region
        self.field.array[:] = 0
        self._sum_residual()
        self.system.assemble()
        self.field.array[: region.owned] = -self.system.solve(self._residual.array)
        region.share(self.field)


class Pores:
    """In a slope that is `at_rest`, r_u is a share of the weight above; else of the pressure.

    `filled` is the fraction of soil and free water together.
    """

    def __init__(
        self,
        case: Case,
        region: Region,
        state: State,
        strata: Strata,
        mixture: Mixture,
        filled: Field,
        at_rest: bool,
    ) -> None:
        self._region, self._strata, self._at_rest = region, strata, at_rest
        self._fields, self._c, self._filled = state.fields, state.fields["fraction"], filled
        self.gravity = abs(mixture.gravity[region.dim - 1])
        self._groundwater = self._column = self.overburden = None
        density = self._c * (mixture.soil_density - mixture.ambient_density)
        if case.water:
            of_water = region.constant(case.water.density) - mixture.ambient_density
            known = state.fields["rise"], state.fields["head_slope"]
            self._groundwater = pores.Groundwater(*known, of_water * self.gravity)
            self._column = None if at_rest else Overburden(region, filled * of_water)
            density += mixture.water * of_water
        #: Each soil's r_u, and 1 where that stands in place of the groundwater.
        self.ratios = [body.pores.ratio or 0.0 for body in case.bodies]
        is_dry = filled is self._c
        self._replaces = [
            float(is_dry and pores.ratio is not None and (at_rest or pores.consolidation is None))
            for pores in (body.pores for body in case.bodies)
        ]
        self._carried = state.fields.get("pore_ratio")
        #: The gradient of that ratio, which a scheme keeps up to date.
        self.ratio_slope = None if self._carried is None else region.in_cells((region.dim,))
        self._has_ratios = any(self.ratios + self._replaces) or self._carried is not None
        self.surge = None if is_dry else Surge(region, state.fields, self.drained)
        has_skin = case.safety and case.safety.least_depth
        if self._carried is not None or (at_rest and (self._has_ratios or has_skin)):
            self.overburden = Overburden(region, density)

    @property
    def sums(self) -> list[Overburden | Surge]:
        """Those that must follow the soil."""
        return [each for each in (self._column, self.overburden, self.surge) if each]

    @property
    def uplift(self) -> Expr:
        """The force on a unit of the soil."""
        geometry, water = self._region.geometry, self._groundwater
        return water.uplift(geometry, self._c) if water and self._at_rest else 0 * geometry.centre

    @property
    def drained(self) -> Expr:
        """The groundwater's pressure in the cells. It falls with the ground, or water, above."""
        if not self._groundwater:
            return 0
        if not self._column:
            return self._groundwater.pressure
        most = self.gravity * self._column.mean + self._fields["artesian"]
        return ufl.min_value(self._groundwater.pressure, most)

    @property
    def elevation(self) -> Expr:
        """That of the water above a cell, over its level at rest."""
        assert self._groundwater is not None and self._column is not None
        (above, plan), water = self._column.fields, self._groundwater
        at_rest = water.rise + self._region.geometry.volume / (2 * plan)
        return self.gravity * above / water.weight - at_rest

    def start(self) -> None:
        """After the sums: note where the water is artesian, and start from its pressure."""
        if self._groundwater and self._column:
            above = positive(self._groundwater.pressure - self.gravity * self._column.mean)
            Pointwise(self._region, self._fields["artesian"], clip(2 * self._c - 1) * above)()
            Pointwise(self._region, self._fields["pressure"], self.drained)()

    def in_cells(self, p: Expr) -> Expr:
        """The pore pressure, where the pressure that was solved for is p."""
        if not self._has_ratios:
            return self.drained
        total = self.gravity * self.overburden.mean if self.overburden else positive(p)
        ratio = self._strata.mean(self.ratios) if self._carried is None else clip(self._carried)
        return pores.pore_pressure(self.drained, ratio, self._strata.mean(self._replaces), total)

    def on_face(self, face: Face, p: Expr, wet: Expr) -> tuple[Expr, Expr]:
        """The effective pressure over a whole face, and the pore pressure on its `wet` share."""
        still = u = self._groundwater.on_face(face) if self._groundwater else 0
        if self._at_rest:
            if not self._has_ratios:
                return p, still
            u, p = wet * still, p + wet * still
        elif self._column:
            most = self.gravity * self._column.on_face(face, self._filled)
            u = ufl.min_value(still, most + face.mean(self._fields["artesian"]))
            u += face.mean(self.surge.field) if self.surge else 0
        if self._has_ratios:
            ratio, c = self._strata.mean_on(face, self.ratios), positive(self._c)
            if self._carried is not None:
                ratio = face.mean(c * self._carried) / (face.mean(c) + 1e-30)
                ratio = clip(
                    ratio + (0 if face.interior else ufl.dot(self.ratio_slope, face.to_centre))
                )
            total = self.gravity * self.mass_above(face) if self._at_rest else p
            u = pores.pore_pressure(u, ratio, self._strata.mean_on(face, self._replaces), total)
        return p - u, u / ufl.max_value(wet if self._filled is self._c else 1, 1e-3)

    def buoyancy(self, face: Face) -> Expr:
        """The weight of water, below its table."""
        if not (water := self._groundwater):
            return 0
        return ufl.conditional(water.on_face(face) > 0, water.weight, 0)

    def mass_above(self, face: Face) -> Expr:
        assert self.overburden is not None
        return self.overburden.on_face(face, self._filled)
