"""Water far from the soil is nearly inviscid. It needs a projection, not Newton's method."""

import numpy as np

from dgvof.forms import momentum
from dgvof.forms.fraction import DUST
from dgvof.forms.mixture import TRACE
from dgvof.fv.assembly import Sum
from dgvof.fv.fields import test_function
from dgvof.solver.medium import Medium
from dgvof.solver.newton import NewtonStep
from dgvof.solver.pressure import PressureCorrection
from dgvof.solver.protocol import Outcome
from dgvof.solver.rheology import Rheology

#: Newton's method takes in the water that the soil must push: as many layers of cells round it as
#: make this many depths. With half as many, a slide under water ends some 5 % short.
DEPTHS, LEAST_LAYERS = 2, 6
#: If that is more than this share of the band, it takes the whole.
MOST_SHARE = 0.6
#: A cell is inviscid if its drag is under this share of its inertia.
INVISCID = 0.1


class Offshore:
    """Velocity and pressure in two parts: a projection of the band, then Newton near the soil."""

    def __init__(
        self, medium: Medium, rheology: Rheology, newton: NewtonStep, project: PressureCorrection
    ) -> None:
        self._medium = medium
        self._rheology = rheology
        self._newton = newton
        self._project = project
        region, self._diagonal = medium.region, medium.region.in_cells()
        form = momentum.sluggishness(region.geometry, medium.frozen, test_function(self._diagonal))
        self._sum_diagonal = Sum(region, self._diagonal, form, shared=False)
        on_faces = rheology.dual, rheology.rate, *rheology.conditions, *rheology.response
        self._results = (*medium.flow[:2], rheology.drag, *on_faces)

    def __call__(self, tolerance: float) -> Outcome | None:
        """From the first guess on. None, with nothing done, if the split would not pay."""
        medium, region, newton = self._medium, self._medium.region, self._newton
        if newton.is_first or (near := self._near_soil()) is None:
            return None
        self._coast()
        newton.sum_residual()
        with region.narrowed(near, self._results):
            # The rim holds its pressure, and the offset stands for what lies beyond it.
            offset = newton.residual.rows[: region.owned].copy()
            medium.follow_rim()
            newton.sum_residual()
            offset -= newton.residual.rows[: region.owned]
            self._rheology.evaluate()
            outcome = newton(tolerance, offset)
        medium.fit()
        return outcome

    def _near_soil(self) -> np.ndarray | None:
        """A mask of the grid's cells."""
        region, tables = self._medium.region, self._medium.state.tables
        fraction, water, rise = (tables[name][:, 0] for name in ("fraction", "water", "rise"))
        deepest = region.maximum(water * rise / np.minimum(region.grid.heights, region.grid.sizes))
        layers = max(round(DEPTHS * deepest), LEAST_LAYERS)
        near = np.zeros(len(fraction), dtype=bool)
        near[region.cell_link.rows] = True
        widen = region.grid.widen
        near &= widen(fraction > DUST, layers) | widen(fraction > TRACE, LEAST_LAYERS)
        return near if 0 < region.total(near.sum())[0] <= MOST_SHARE * region.size else None

    def _coast(self) -> None:
        """Let the inviscid cells follow their momentum equations, and project the flow."""
        medium, region, frozen = self._medium, self._medium.region, self._medium.frozen
        velocity, density, own = medium.flow.velocity, frozen.density.array, np.s_[: region.owned]
        is_free = float(frozen.dt) * self._rheology.drag.array < INVISCID * density
        # Air may cross several cells in a step, and would amplify an extrapolated guess.
        is_air = is_free & (density < float(frozen.heavy_density) / 2)
        velocity.rows[is_air] = frozen.old_velocity.rows[is_air]
        self._newton.sum_residual()
        self._sum_diagonal()
        change = self._newton.residual.rows[own, :-1] / self._diagonal.rows[own]
        velocity.rows[own] -= is_free[own, None] * change
        region.share(velocity)
        medium.fit()
        carrying = medium.flux.array.copy()
        self._project()
        medium.flux.array[:] = carrying
        medium.fit()
