"""Drain the pore pressure that the soil carries in excess of the groundwater's."""

import math
from functools import partial

from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import consolidation
from dgvof.forms.consolidation import Column, Storage
from dgvof.forms.dilatancy import Intake
from dgvof.forms.memory import on_face
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import positive
from dgvof.forms.pores import Overburden, Ratios
from dgvof.forms.soils import Strata
from dgvof.forms.surface import Surface
from dgvof.fv import derived
from dgvof.fv.assembly import Pointwise
from dgvof.fv.fields import Constant, Field, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation
from dgvof.law.storage import storage_modulus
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


def coefficient_of(case: Case, region: Region, strata: Strata) -> Expr:
    """c_v in the cells."""
    given = [body.pores.consolidation for body in case.bodies]
    drained = DRAINED * max(each or 0 for each in given)
    return strata.mean(region.constant([drained if each is None else each for each in given]))


def storage_of(case: Case, region: Region, strata: Strata) -> Storage:
    bodies = case.bodies
    moduli = [storage_modulus(case, b, region.comm) if b.draws_water else 0 for b in bodies]
    share = strata.mean(region.constant([body.draws_water for body in bodies]))
    return Storage(strata.mean(region.constant(moduli)) / (share + 1e-30) + 1e-30, share)


def intake_of(
    region: Region,
    fraction: Field,
    storage: Storage,
    coefficient: Expr,
    first_depth: float,
    drainage: Field,
    dt: Constant,
) -> Intake:
    depth = region.constant(first_depth or 1e30)
    values = positive(drainage), consolidation.intake_resistance(storage, coefficient, depth, dt)
    return derived.across_faces(
        region, lambda f: Intake(*(on_face(f, fraction, q) for q in values))
    )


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
        coefficient: Expr,
    ) -> None:
        geometry, (c, _, apertures) = region.geometry, surface
        given = [(body.pores.consolidation, body.pores.ratio or 0) for body in case.bodies]
        self._region, self._dt = region, region.constant(1.0)
        self._fastest = max(c_v or 0 for c_v, _ in given)
        fixed = [ratio * (c_v is None) for c_v, ratio in given]
        self.of_others = strata.mean(region.constant(fixed))

        #: The excess after a sub-step, and before it.
        self.excess, self.old = excess, old = region.in_cells(), region.in_cells()
        self._start = Pointwise(region, excess, soil_column.holds * soil_column.excess(pore_ratio))
        exposed = partial(consolidation.exposure, geometry, apertures)
        exposure, test = derived.summed(region, geometry.centre, exposed), test_function(excess)
        form = consolidation.residual(
            geometry, excess, old, c, apertures, exposure, coefficient, self._dt, test
        )
        self._equation = Equation(region, "consolidation_", form, excess)
        after = soil_column.next_ratio(pore_ratio, excess, self.of_others)
        self._finish = Pointwise(region, pore_ratio, after)
        self._depth = derived.in_cells(region, c * soil_column.weight / mixture.greatest_weight)

    def __call__(self, attempt: Attempt) -> None:
        self._start()
        for _ in range(self.divide(attempt.dt)):
            self.old.copy_from(self.excess)
            self.drain()
        self._finish()

    def divide(self, dt: float) -> int:
        """Set the length of a sub-step, and return their number."""
        depth = self._region.maximum(self._depth.array) or 1
        count = min(math.ceil(dt * self._fastest / (LONGEST * depth**2)), MOST_SUBSTEPS)
        self._dt.set(dt / max(count, 1))
        return max(count, 1)

    def drain(self) -> None:
        self._equation.correct()


class DilativeConsolidation(Part):
    """The same, with the pore pressure that the last step's dilation draws."""

    title = "Consolidation"

    def __init__(
        self,
        region: Region,
        consolidation: Consolidation,
        soil_column: Column,
        storage: Storage,
        pore_ratio: Field,
        dilative_suction: Field,
        undrained_dilation: Field,
        drainage: Field,
        dt: Constant,
    ) -> None:
        self._plain, self._drainage, self._share = consolidation, drainage, region.constant(1)
        excess, old, column = consolidation.excess, consolidation.old, soil_column
        first = column.holds * column.excess(pore_ratio) - positive(dilative_suction)
        self._start = Pointwise(region, excess, first)
        drawn = -self._share * storage.modulus * undrained_dilation
        self._draw = Pointwise(region, old, column.dilated(excess, drawn))
        taken_in = storage.share * (excess - old) / (storage.modulus * dt)
        self._swell = Pointwise(region, drainage, drainage + taken_in)
        raised = column.raised(pore_ratio, excess)
        after = column.next_ratio(raised, positive(excess), consolidation.of_others)
        self._finish = Pointwise(region, (pore_ratio, dilative_suction), (after, positive(-excess)))

    def __call__(self, attempt: Attempt) -> None:
        self._start()
        self._drainage.set(0)
        self._share.set(1 / (count := self._plain.divide(attempt.dt)))
        for _ in range(count):
            self._draw()
            self._plain.drain()
            self._swell()
        self._finish()
