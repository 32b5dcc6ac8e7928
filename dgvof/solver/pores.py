"""The water in the soil: its force, and the pressure that it takes from the grains."""

import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import pores
from dgvof.forms.geometry import Face
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import positive
from dgvof.fv.assembly import Blocks, Sum
from dgvof.fv.fields import derivative, record, test_function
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


class Pores:
    """In a slope that is `at_rest`, r_u is a share of the weight above; else of the pressure."""

    def __init__(
        self,
        case: Case,
        region: Region,
        state: State,
        strata: Strata,
        mixture: Mixture,
        at_rest: bool,
    ) -> None:
        self._region, self._strata, self._c = region, strata, state.fields["fraction"]
        self._gravity = abs(mixture.gravity[region.dim - 1])
        self.groundwater = None
        if case.water:
            weight = (region.constant(case.water.density) - mixture.ambient_density) * self._gravity
            self.groundwater = pores.Groundwater(
                state.fields["rise"], state.fields["head_slope"], weight
            )
        ratios = [body.pores.ratio for body in case.bodies]
        self._ratios = [ratio or 0.0 for ratio in ratios], [float(r is not None) for r in ratios]
        self._has_ratios = any(self._ratios[1])
        self.overburden = None
        if at_rest and (self._has_ratios or (case.safety and case.safety.least_depth)):
            excess = mixture.soil_density - mixture.ambient_density
            self.overburden = Overburden(region, self._c * excess)

    @property
    def uplift(self) -> Expr:
        """The force on a unit of the soil."""
        geometry = self._region.geometry
        return (
            self.groundwater.uplift(geometry, self._c) if self.groundwater else 0 * geometry.centre
        )

    def in_cells(self, p: Expr) -> Expr:
        """The pore pressure, where the pressure that was solved for is p."""
        still = self.groundwater.pressure if self.groundwater else 0
        if not self._has_ratios:
            return still
        total = positive(p) + still
        if above := self.overburden:
            total = self._gravity * above.fields.below_top(
                self._region.geometry, above.density, 0.5
            )
        ratio, has_ratio = map(self._strata.mean, self._ratios)
        return pores.pore_pressure(still, ratio, has_ratio, total)

    def on_face(self, face: Face, p: Expr, wet: Expr) -> tuple[Expr, Expr]:
        """The effective pressure over a whole face, and the pore pressure on its `wet` share."""
        still = self.groundwater.on_face(face) if self.groundwater else 0
        if not self._has_ratios:
            return p, still
        total = self._gravity * self.mass_above(face) if self.overburden else p + wet * still
        ratio, has_ratio = (self._strata.mean_on(face, each) for each in self._ratios)
        u = pores.pore_pressure(wet * still, ratio, has_ratio, total)
        return p + wet * still - u, u / ufl.max_value(wet, 1e-3)

    def mass_above(self, face: Face) -> Expr:
        assert self.overburden is not None
        return self.overburden.fields.on_face(face, self.overburden.density, self._c)
