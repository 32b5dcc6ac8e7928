"""The water in the soil: its force, and the pressure that it takes from the grains."""

import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import pores
from dgvof.forms.geometry import Face
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import clip, positive
from dgvof.fv.assembly import Pointwise
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.solver.state import State
from dgvof.solver.strata import Strata
from dgvof.solver.water.overburden import Overburden, Surge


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
