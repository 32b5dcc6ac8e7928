"""Drain the pore pressure that the soil carries in excess of the groundwater's."""

import math

import ufl
from ufl.core.expr import Expr

from dgvof.forms import pores
from dgvof.forms.operators import clip, positive
from dgvof.fv.assembly import Blocks, Pointwise, Sum
from dgvof.fv.fields import derivative, test_function
from dgvof.fv.unknowns import ScalarSystem
from dgvof.solver.medium import Medium

#: A sub-step is at most this share of H² / c_v, as long as there are no more than so many.
LONGEST, MOST_SUBSTEPS = 2e-3, 40


class Consolidation:
    """The soil carries its pore pressure as a share of the weight above, which it so follows."""

    def __init__(self, medium: Medium, slope: Expr) -> None:
        """`slope` is the gradient of that share, within the soil."""
        self._medium, region, water, strata = medium, medium.region, medium.pores, medium.strata
        geometry, c, wetting = region.geometry, medium.fraction, medium.surface.wetting
        assert water.overburden is not None
        given = [body.pores.consolidation for body in medium.case.bodies]
        self._fastest, self._dt = max(each or 0 for each in given), region.constant(1.0)
        # Soil without a coefficient is drained: it takes up its neighbours' excess at once.
        coefficient = strata.mean([1e3 * self._fastest if each is None else each for each in given])
        holds = strata.mean([float(each is not None) for each in given])
        own = strata.mean([r * (each is None) for r, each in zip(water.ratios, given, strict=True)])
        ratio, weight = medium.carried["pore_ratio"], water.gravity * water.overburden.mean + 1e-30

        self._excess, self._old, self._residual = (region.in_cells() for _ in range(3))
        exposure = region.in_cells((region.dim,))
        before = positive(clip(ratio) * weight - water.drained)
        self._prepare = (
            Sum(region, exposure, pores.exposure(geometry, wetting, test_function(exposure))),
            Pointwise(region, self._excess, holds * before),
        )
        state = self._excess, self._old, c, wetting, exposure, coefficient, self._dt
        form = pores.consolidation(geometry, *state, test_function(self._excess))
        self._sum_residual = Sum(region, self._residual, form, shared=False)
        self.system = ScalarSystem(Blocks(region, derivative(form, self._excess)), "consolidation_")
        after = holds * clip(clip(ratio) - before / weight) + self._excess * holds / weight + own
        self._finish = Pointwise(region, ratio, after)
        assert water.ratio_slope is not None
        self.take_slope = Pointwise(region, water.ratio_slope, slope)
        first = ufl.max_value(strata.mean(water.ratios), holds * clip(water.drained / weight))
        #: Take the ratio from the case.
        self.start = Pointwise(region, ratio, first)
        self._depth = Pointwise(
            region, region.in_cells(), c * weight / medium.mixture.greatest_weight
        )

    def __call__(self) -> None:
        region, dt = self._medium.region, float(self._medium.dt)
        for evaluate in (*self._prepare, self._depth):
            evaluate()
        depth = region.maximum(self._depth.targets[0].array) or 1
        count = min(math.ceil(dt * self._fastest / (LONGEST * depth**2)), MOST_SUBSTEPS)
        self._dt.value = dt / max(count, 1)
        self.system.assemble()
        for _ in range(count):
            self._old.array[:] = self._excess.array
            self._sum_residual()
            self._excess.array[: region.owned] -= self.system.solve(self._residual.array)
            region.share(self._excess)
        self._finish()
