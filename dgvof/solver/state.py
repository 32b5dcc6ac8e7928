"""All that one step hands to the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dgvof.forms import strain_rate
from dgvof.fv.fields import Field
from dgvof.fv.links import Link
from dgvof.fv.region import Region


@dataclass(frozen=True)
class Carried:
    """A field that checkpoints hold. One that an older checkpoint lacks starts at its default."""

    shape: Literal["scalar", "vector", "strain", "soils"] = "scalar"
    default: float = 0.0
    #: What is shown is at least this.
    least: float = -np.inf
    on_faces: bool = False
    #: Whether `Simulation.field` and the field files offer it.
    shown: bool = False
    #: Whether it is a property of the soil, which moves with it and means nothing in the air.
    with_soil: bool = False
    #: The numbers of the soils that have it, if not all do.
    soils: tuple[int, ...] | None = None
    #: Whether it keeps its value outside the active region, instead of returning to the default.
    lasts: bool = False
    #: Whether it runs from P to N.
    directed: bool = False
    #: Whether only some models carry it.
    is_optional: bool = False


CARRIED = {
    "fraction": Carried(shown=True, lasts=True),
    "velocity": Carried("vector", shown=True),
    "pressure": Carried(shown=True),
    "displacement": Carried("vector", shown=True, with_soil=True, lasts=True),
    "plastic_strain": Carried(least=0, shown=True, with_soil=True, lasts=True),
    # Each soil's part of the fraction.
    "parts": Carried("soils", lasts=True, is_optional=True),
    # The groundwater's pressure head ψ, and ∇h, which stay where they are.
    "rise": Carried(lasts=True, is_optional=True),
    "head_slope": Carried("vector", lasts=True, is_optional=True),
    # By how much its pressure was at first above that of water up to the ground.
    "artesian": Carried(lasts=True, is_optional=True),
    # The fraction of free water.
    "water": Carried(shown=True, lasts=True, is_optional=True),
    # The pore pressure over the total pressure, in soil that consolidates.
    "pore_ratio": Carried(least=0, with_soil=True, lasts=True, is_optional=True),
    # By how much dilation has drawn it below the groundwater's.
    "dilative_suction": Carried(least=0, with_soil=True, lasts=True, is_optional=True),
    # The dilation of the last step for which such soil has yet to draw water.
    "undrained_dilation": Carried(is_optional=True),
    # The fraction that each soil would have at its first packing.
    "grain_volumes": Carried("soils", lasts=True, is_optional=True),
    # The divergence of the flux: by the soil's own swelling, and by its cracks.
    "dilation_rate": Carried(is_optional=True),
    "opening_rate": Carried(is_optional=True),
    "crack_strain": Carried(least=0, with_soil=True, lasts=True, is_optional=True),
    # The deviator in elastic soil; and what faces keep besides, as in forms/elasticity.py.
    "elastic_stress": Carried("strain", with_soil=True, lasts=True, is_optional=True),
    "stress_detail": Carried("strain", on_faces=True, is_optional=True),
    "stress_owed": Carried("strain", on_faces=True, is_optional=True),
    "drop_borne": Carried(on_faces=True, directed=True, is_optional=True),
    "old_bearing": Carried(on_faces=True, is_optional=True),
    # The rates of change of velocity and pressure in the last step, from which the next is guessed.
    "trend": Carried("vector"),
    "pressure_trend": Carried(),
    # 1 in the cells that the soil may reach before the active region must move.
    "range": Carried(),
    # The normal velocity.
    "flux": Carried(on_faces=True, directed=True),
    # The plastic stress over the strength.
    "dual": Carried("strain", on_faces=True),
}


#: The sums since t = 0 that an older checkpoint lacks. Any other number that it lacks is zero.
UNKNOWN = {"dissipated_energy": np.nan, "external_work": np.nan}


@dataclass(frozen=True)
class Snapshot:
    """All that the next step depends on: a row for each of this rank's cells or faces."""

    cells: dict[str, np.ndarray]
    faces: dict[str, np.ndarray]
    scalars: dict[str, float]


class State:
    """The carried fields: as `tables` on the whole grid, and as `fields` on the region.

    A step works on the fields. The tables change only once it has succeeded, with `store`.
    """

    def __init__(self, region: Region, kinds: Mapping[str, Carried], soils: int) -> None:
        self._region, self.kinds, grid = region, kinds, region.grid
        #: The carried numbers, which start at 0; and as they were last stored.
        self.numbers = {"time": 0.0, "outflow": 0.0, "inflow": 0.0, "allowed_step": 0.0}
        self._stored = dict(self.numbers)
        strain = (strain_rate.components(region.geometry),)
        shapes = {"scalar": (), "vector": (grid.dim,), "strain": strain, "soils": (soils,)}
        self.fields: dict[str, Field] = {}
        self.tables: dict[str, np.ndarray] = {}
        for name, kind in self.kinds.items():
            field = (region.on_faces if kind.on_faces else region.in_cells)(shapes[kind.shape])
            count = grid.face_count if kind.on_faces else grid.cell_count
            self.fields[name] = field
            self.tables[name] = np.zeros((count, field.width))
            if kind.default:  # zeros take no memory until they are set
                self.tables[name][:] = kind.default
        # The rows of cells, and of faces, that may differ from the defaults.
        self._used: dict[bool, np.ndarray | slice] = dict.fromkeys((False, True), slice(0))

    def load(self) -> None:
        """Set the fields from the tables, wherever the region now lies. Collective."""
        self.numbers.update(self._stored)
        for on_faces, link, names in self._parts():
            tables = [self.tables[name] for name in names]
            for name, rows in zip(names, link.fetch(*tables), strict=True):
                self.fields[name].data[: len(rows)] = self._oriented(name, rows)
                self.fields[name].changed()
            left = np.zeros(len(tables[0]), dtype=bool)
            left[self._used[on_faces]] = True
            left[link.rows] = False
            rows, self._used[on_faces] = np.flatnonzero(left), link.rows
            for name in (name for name in names if not self.kinds[name].lasts):
                self.tables[name][rows] = self.kinds[name].default
        self._region.share(*(field for field in self.fields.values() if not field.on_faces))

    def store(self) -> None:
        """Set the tables from the fields. Collective."""
        self._stored = dict(self.numbers)
        for on_faces, link, names in self._parts():
            count = self._region.layout.face_count if on_faces else self._region.owned
            values = [self._oriented(name, self.fields[name].rows[:count]) for name in names]
            link.store([self.tables[name] for name in names], values)

    def snapshot(self) -> Snapshot:
        cells, faces = (
            {name: self.tables[name].copy() for name in names} for _, _, names in self._parts()
        )
        return Snapshot(cells, faces, dict(self.numbers))

    def restore(self, snapshot: Snapshot) -> None:
        """Set the tables. `load` must follow."""
        for name, kind in self.kinds.items():
            stored = snapshot.faces if kind.on_faces else snapshot.cells
            self.tables[name][:] = stored.get(name, kind.default)
        self._used = dict.fromkeys((False, True), slice(None))
        self._stored = {
            name: snapshot.scalars.get(name, UNKNOWN.get(name, 0.0)) for name in self.numbers
        }

    def _parts(self) -> list[tuple[bool, Link, list[str]]]:
        links = {False: self._region.layout.cell_link, True: self._region.layout.face_link}
        return [
            (
                on_faces,
                link,
                [name for name, kind in self.kinds.items() if kind.on_faces == on_faces],
            )
            for on_faces, link in links.items()
        ]

    def _oriented(self, name: str, rows: np.ndarray) -> np.ndarray:
        return (
            np.where(self._region.layout.is_turned[:, None], -rows, rows)
            if self.kinds[name].directed
            else rows
        )
