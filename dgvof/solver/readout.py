"""A simulation's fields on the whole grid, as users see them."""

from functools import cached_property

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.forms.loads import surcharge_force
from dgvof.fv.assembly import Pointwise, Sum
from dgvof.fv.fields import test_function
from dgvof.runtime.wording import nearest
from dgvof.solver.medium import Medium
from dgvof.solver.protocol import DERIVED, Scheme
from dgvof.solver.state import CARRIED

#: The soil's own properties are not shown in a cell with less of it.
WISP = 1e-3


def field_names() -> tuple[str, ...]:
    """Those that `Simulation.field` and the field files have."""
    shown = (name for name, kind in CARRIED.items() if kind.shown)
    return (*shown, *DERIVED, "pore_pressure", "soil")


class Readout:
    """Every method is collective."""

    def __init__(self, medium: Medium, scheme: Scheme) -> None:
        self._medium, self._scheme, self._region = medium, scheme, medium.region
        self._pore_pressure = None
        if isinstance(u := medium.pores.in_cells(medium.flow.pressure), Expr):
            self._pore_pressure = Pointwise(self._region, self._region.in_cells(), u)

    def values(self, name: str) -> np.ndarray:
        if name not in field_names():
            raise ValueError(f"there is no field '{name}'. {nearest(name, field_names())}")
        tables = self._medium.state.tables
        fraction = tables["fraction"][:, 0]
        if name in DERIVED:
            beyond = self._medium.case.ambient.viscosity * (name == "viscosity")
            return self._on_grid(self._scheme.derived_fields()[name](), beyond)
        if name == "soil":
            return np.where(
                fraction > WISP, tables.get("parts", tables["fraction"]).argmax(1), -1.0
            )
        if name == "pore_pressure" and self._pore_pressure:
            self._pore_pressure()
            return self._on_grid(self._pore_pressure.targets[0].array) * (fraction > WISP)
        if name not in tables:
            return np.zeros_like(fraction)
        values, kind = tables[name], CARRIED[name]
        if kind.with_soil:
            values = np.where(tables["fraction"] > WISP, values.clip(kind.least), kind.default)
        return values[:, 0] if kind.shape == "scalar" else values

    def forces(self) -> np.ndarray:
        self._sum_forces()
        return self._on_grid(self._sum_forces.targets[0].rows)

    @cached_property
    def _sum_forces(self) -> Sum:
        medium, region = self._medium, self._region
        test = test_function(force := region.in_cells((region.dim,)))
        form = region.geometry.over_cells(ufl.dot(medium.frozen.load, test))
        if (q := medium.loads.pressure) is not None:
            form += surcharge_force(
                region.geometry, q, medium.fraction, medium.surface.wetting, test
            )
        return Sum(region, force, form, shared=False)

    def _on_grid(self, in_band: np.ndarray, beyond: float = 0.0) -> np.ndarray:
        values = np.full((self._region.grid.cell_count, *in_band.shape[1:]), beyond)
        self._region.cell_link.store([values], [in_band[: self._region.owned]])
        return values
