"""Water far from the soil is nearly inviscid. It needs a projection, not Newton's method."""

from functools import partial

import numpy as np
from ufl.core.expr import Expr

from dgvof.forms.closures import DUST
from dgvof.forms.mixture import has_soil
from dgvof.forms.momentum import Flow, Frozen, inertia_diagonal
from dgvof.forms.viscosity import Solved
from dgvof.fv import derived
from dgvof.fv.assembly import Sum
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.solver.flow import Equations
from dgvof.solver.guess import FirstGuess
from dgvof.solver.newton import FlowStep, Newton
from dgvof.solver.parts import Attempt
from dgvof.solver.projection import Projection
from dgvof.solver.rheology import Rheology
from dgvof.solver.state import State

#: Newton's method takes in the water that the soil must push: as many layers of cells round it as
#: make this many depths. With half as many, a slide under water ends some 5 % short.
DEPTHS, LEAST_LAYERS = 2, 6
#: If that is more than this share of the region, it takes the whole.
MOST_SHARE = 0.6
#: A cell is inviscid if its drag is under this share of its inertia.
INVISCID = 0.1


class SplitFlowStep(FlowStep):
    """Velocity and pressure: a projection everywhere, then Newton's method near the soil."""

    def __init__(
        self,
        region: Region,
        state: State,
        guess: FirstGuess,
        rheology: Rheology,
        newton: Newton,
        projection: Projection,
        equations: Equations,
        flow: Flow,
        frozen: Frozen,
        solved: Solved,
        drag: Field,
        damping: Expr,
    ) -> None:
        super().__init__(guess, rheology, newton)
        self._region, self._state, self._project = region, state, projection
        self._flow, self._frozen, self._drag = flow, frozen, drag
        diagonal = partial(inertia_diagonal, region.geometry, frozen, damping)
        self._diagonal = derived.summed(region, 1, diagonal, shared=False)
        # With the first guess's viscosity, which spares evaluating the law in all the water again.
        form = equations(solved.stress, solved.expansion)
        self._residual, self._whole = (region.in_cells((region.dim + 1,)) for _ in range(2))
        derived.by(Sum(region, self._residual, form, shared=False))

    def _solve(self, attempt: Attempt) -> None:
        region, residual = self._region, self._residual
        if attempt.is_first or (near := self._near_soil()) is None:
            return self._newton(attempt)
        self._rheology.keep()
        self._coast()
        self._whole.copy_from(residual)
        with region.narrowed(near, (*self._flow[:2], *self._rheology.held)):
            # The rim holds its pressure, and the offset stands for what lies beyond it.
            offset = (self._whole.rows - residual.rows)[: region.owned]
            self._rheology.start()
            return self._newton(attempt, offset)

    def _near_soil(self) -> np.ndarray | None:
        """A mask of the grid's cells. None if the split would not pay."""
        region, grid, tables = self._region, self._region.grid, self._state.tables
        fraction, water, head = (tables[name][:, 0] for name in ("fraction", "water", "rise"))
        layers = max(round(DEPTHS * region.maximum(water * head / grid.heights)), LEAST_LAYERS)
        near = np.zeros(len(fraction), dtype=bool)
        near[region.layout.cell_link.rows] = True
        near &= grid.widen(fraction > DUST, layers) | grid.widen(has_soil(fraction), LEAST_LAYERS)
        return near if 0 < region.total(near.sum())[0] <= MOST_SHARE * region.layout.size else None

    def _coast(self) -> None:
        """Let the inviscid cells follow their momentum equations, and project the flow."""
        region, frozen, flux = self._region, self._frozen, self._state.fields["flux"]
        velocity, density, own = self._flow.velocity, frozen.density.array, np.s_[: region.owned]
        is_free = float(frozen.dt) * self._drag.array < INVISCID * density
        # Air may cross several cells in a step, and would amplify an extrapolated guess.
        is_air = is_free & (density < float(frozen.heavy_density) / 2)
        velocity.edit()[is_air] = frozen.old_velocity.rows[is_air]
        change = self._residual.rows[own, :-1] / self._diagonal.rows[own]
        region.assign(velocity, velocity.rows[own] - is_free[own, None] * change)
        carrying = flux.array.copy()
        self._project()
        flux.set(carrying)
