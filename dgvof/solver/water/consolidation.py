"""Drain the pore pressure that the soil carries in excess of the groundwater's."""

import math
from functools import partial

from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import consolidation
from dgvof.forms.consolidation import Column
from dgvof.forms.mixture import Mixture
from dgvof.forms.pores import Overburden, Ratios
from dgvof.forms.soils import Strata
from dgvof.forms.surface import Surface
from dgvof.fv import derived
from dgvof.fv.assembly import Pointwise
from dgvof.fv.fields import Field, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation
from dgvof.solver.parts import Attempt, Part

#: A sub-step is at most this share of H² / c_v, as long as there are no more than so many.
LONGEST, MOST_SUBSTEPS = 2e-3, 40
#: Soil without a coefficient is drained: it takes up its neighbours' excess this much faster.
DRAINED = 1e3


def column_of(
    case: Case, region: Region, strata: Strata, overburden: Overburden, drained: Expr
) -> Column:
    holds = region.constant([body.pores.consolidation is not None for body in case.bodies])
    return Column(strata.mean(holds), overburden.weight + 1e-30, drained)


def start_consolidation(
    region: Region, pore_ratio: Field, soil_column: Column, strata: Strata, ratios: Ratios
) -> None:
    Pointwise(region, pore_ratio, soil_column.first_ratio(strata.mean(ratios.given)))()


class Consolidation(Part):
    """Drains the excess pore pressure, in implicit sub-steps."""

    title = "Consolidation"

    def __init__(
        self,
        case: Case,
        region: Region,
        pore_ratio: Field,
        soil_column: Column,
        strata: Strata,
        surface: Surface,
        mixture: Mixture,
    ) -> None:
        geometry, (c, _, apertures) = region.geometry, surface
        given = [(body.pores.consolidation, body.pores.ratio or 0) for body in case.bodies]
        self._region, self._dt = region, region.constant(1.0)
        self._fastest = max(c_v or 0 for c_v, _ in given)
        coefficients = [DRAINED * self._fastest if c_v is None else c_v for c_v, _ in given]
        fixed = [ratio * (c_v is None) for c_v, ratio in given]
        c_v, of_others = (strata.mean(region.constant(each)) for each in (coefficients, fixed))

        excess = region.in_cells()
        self._start = Pointwise(region, excess, soil_column.holds * soil_column.excess(pore_ratio))
        exposed = partial(consolidation.exposure, geometry, apertures)
        exposure, old = derived.summed(region, geometry.centre, exposed), region.in_cells()
        form = consolidation.residual(
            geometry, excess, old, c, apertures, exposure, c_v, self._dt, test_function(excess)
        )
        self._equation, self._pair = Equation(region, "consolidation_", form, excess), (old, excess)
        after = soil_column.next_ratio(pore_ratio, excess, of_others)
        self._finish = Pointwise(region, pore_ratio, after)
        self._depth = derived.in_cells(region, c * soil_column.weight / mixture.greatest_weight)

    def __call__(self, attempt: Attempt) -> None:
        depth = self._region.maximum(self._depth.array) or 1
        count = min(math.ceil(attempt.dt * self._fastest / (LONGEST * depth**2)), MOST_SUBSTEPS)
        self._dt.set(attempt.dt / max(count, 1))
        self._start()
        for _ in range(count):
            Field.copy_from(*self._pair)
            self._equation.correct()
        self._finish()
