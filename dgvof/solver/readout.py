"""A simulation's fields and forces, as users see them."""

from collections.abc import Callable

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import heads, momentum
from dgvof.forms.memory import Averages
from dgvof.forms.momentum import Flow, Frozen
from dgvof.forms.operators import FaceTerm
from dgvof.forms.surface import Surface
from dgvof.fv import derived
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.runtime.wording import nearest
from dgvof.solver.sides import Sides
from dgvof.solver.state import CARRIED, State

#: The soil's own properties are not shown in a cell with less of it.
WISP = 1e-3


def field_names() -> tuple[str, ...]:
    """Those that `Simulation.field` and the field files have."""
    shown = (name for name, kind in CARRIED.items() if kind.shown)
    return (*shown, "viscosity", "shear_rate", "strain", "pore_pressure", "soil")


class Readout:
    """Calling it gives a field on the whole grid. Collective."""

    def __init__(
        self,
        case: Case,
        region: Region,
        state: State,
        averages: Averages,
        strain: Field,
        pore_pressure: Expr,
    ) -> None:
        self._region, self._tables, self._ambient = region, state.tables, case.ambient
        self._derived = averages._asdict() | {"strain": strain}
        if not isinstance(pore_pressure, ufl.classes.Zero):
            self._derived["pore_pressure"] = derived.in_cells(region, pore_pressure)

    def __call__(self, name: str) -> np.ndarray:
        if name not in field_names():
            raise ValueError(f"there is no field '{name}'. {nearest(name, field_names())}")
        tables = self._tables
        has_soil = tables["fraction"][:, 0] > WISP
        if name in self._derived:
            beyond = self._ambient.viscosity * (name == "viscosity")
            values = self._region.gather(self._derived[name].array, beyond)
            return values * has_soil if name == "pore_pressure" else values
        if name == "soil":
            return np.where(has_soil, tables.get("parts", tables["fraction"]).argmax(1), -1.0)
        if name not in tables:
            return np.zeros(len(has_soil))
        values, kind = tables[name], CARRIED[name]
        if kind.with_soil:
            values = np.where(has_soil[:, None], values.clip(kind.least), kind.default)
        return values[:, 0] if kind.shape == "scalar" else values


def applied_forces(
    case: Case, region: Region, frozen: Frozen, surface: Surface, surcharge: Field
) -> Field:
    def form(test: Expr) -> ufl.Form:
        loads = region.geometry.over_cells(ufl.dot(frozen.load, test))
        if not (case.loads and case.loads.surcharge):
            return loads
        return loads + heads.surcharge_force(region.geometry, surcharge, surface, test)

    return derived.summed(region, frozen.load, form, shared=False)


def wall_forces(
    region: Region, sides: Sides, flow: Flow, frozen: Frozen, solved_stress: FaceTerm
) -> Callable[[], dict[str, np.ndarray]]:
    """A collective function: the sum of pressure and viscous stress over each wall."""
    force = derived.across_faces(
        region, lambda face: momentum.wall_force(face, flow, frozen, solved_stress), interior=False
    )

    def summed() -> dict[str, np.ndarray]:
        rows = force.rows
        own = [rows[region.layout.faces_of(n)].sum(axis=0) for n in sides.walls.values()]
        totals = region.total(*np.ravel(own)).reshape(-1, region.dim)
        return dict(zip(sides.walls, totals, strict=True))

    return summed
