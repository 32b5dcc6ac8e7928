"""What reaches a cell from afar: the weight above it, and the pressure of a wave."""

from collections.abc import Mapping

from ufl.core.expr import Expr

from dgvof.forms import pores
from dgvof.forms.geometry import Face
from dgvof.forms.operators import clip, positive
from dgvof.fv.assembly import Blocks, Sum
from dgvof.fv.fields import Field, derivative, record, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import ScalarSystem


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
