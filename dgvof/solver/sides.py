"""From a case's `[boundary]` table to data on the faces."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import ufl
from mpi4py import MPI
from ufl.core.expr import Expr

from dgvof.case import Case, Side
from dgvof.case.sections import SIDE_KEYS
from dgvof.errors import InputError
from dgvof.forms import beds
from dgvof.fv.grid import Grid
from dgvof.fv.layout import RIM
from dgvof.fv.links import Link
from dgvof.fv.region import Region
from dgvof.site.bed import sample_bed
from dgvof.site.meshing import Site

#: The condition on the faces, of the types that are more than that.
KINDS = {"coulomb": "bed", "voellmy": "bed", "absorbing": "slip"}


class Sides:
    """The conditions on a site's sides. It derives the `boundary` of the region's geometry."""

    def __init__(self, case: Case, site: Site, region: Region) -> None:
        self._region, grid, domain = region, region.grid, site.domain
        given = case.bounding_sides
        keys = {domain.side(key): key for key in given if key != "nodata" or key in domain.sides}
        self.names = list(domain.sides)
        #: By their numbers.
        self.given = [case.boundary[keys[name]] if name in keys else Side() for name in self.names]
        self._number = region.on_faces()
        #: For each bed, the condition that a face lies on it, and its law.
        self.beds: list[tuple[Expr, Callable[[beds.Bed], Expr]]] = []
        for number, (name, side) in enumerate(zip(self.names, self.given, strict=True)):
            if side.is_bed:
                values = {
                    key: region.spread(
                        _on_faces(case, site, grid, number, f"boundary.{keys[name]}", key, value),
                        on_faces=True,
                    )
                    if isinstance(value, Path)
                    else region.constant(value)
                    for key, value in side
                    if key in SIDE_KEYS[side.type]
                }
                holds = ufl.eq(self._number, region.constant(number))
                self.beds.append((holds, partial(getattr(beds, side.type), **values)))
            if side.velocity is not None:
                areas = grid.areas[grid.side == number]
                across = abs(areas @ side.velocity) / np.linalg.norm(areas, axis=1)
                if region.maximum(across) > 1e-6 * np.linalg.norm(side.velocity):
                    cause = "a wall can only move along itself"
                    raise InputError(f"{case.source}: boundary.{name}.velocity: {cause}")
        #: The number of each side that is not open.
        self.walls = {name: n for n, name in enumerate(self.names) if self.given[n].type != "open"}
        self.greatest_speed = max(
            (np.linalg.norm(side.velocity or 0) for side in self.given), default=0
        )
        #: 1 in the cell whose pressure is zero, if no open face sets the level.
        self.anchor = region.in_cells()
        self._anchor_key = None
        if len(self.walls) == len(self.given):
            gravity = np.array(case.gravity_in(grid.dim))
            self._anchor_key = _anchor_key(grid, site.fraction[: grid.cell_count], gravity)
        geometry = region.geometry
        region.derive(self._mark, [geometry.normal], (geometry.boundary, self._number, self.anchor))

    def _mark(self) -> None:
        region, layout, boundary = self._region, self._region.layout, self._region.geometry.boundary
        for field in (*boundary, self.anchor):
            field.set(0)
        self._number.edit()[layout.outer] = layout.side
        # Beyond the region's rim the ambient fluid is still.
        boundary.open.edit()[layout.faces_of(RIM)] = boundary.rim.edit()[layout.faces_of(RIM)] = 1
        for number, side in enumerate(self.given):
            faces = layout.faces_of(number)
            getattr(boundary, KINDS.get(side.type, side.type)).edit()[faces] = 1
            boundary.absorbing.edit()[faces] = side.type == "absorbing"
            boundary.velocity.edit()[faces] = side.velocity or 0
        if not region.maximum(boundary.open.array):
            (keys,) = layout.cell_link.fetch(region.grid.cell_keys)
            self.anchor.edit()[: region.owned] = keys == self._anchor_key


def _on_faces(
    case: Case, site: Site, grid: Grid, number: int, side: str, key: str, path: Path
) -> np.ndarray:
    """A file's values at the centres of one side's faces, and 0 on the others. Collective."""
    faces, values = np.flatnonzero(grid.side == number), np.zeros(grid.face_count)
    (centres,) = Link(grid.comm, grid.cell_count, grid.owners[faces]).fetch(grid.centres)
    plan = (centres + grid.r_P[faces] + site.domain.origin)[:, :-1]
    values[faces] = sample_bed(case, site, f"{side}.{key}", path, plan, grid.comm)
    return values


def _anchor_key(grid: Grid, fraction: np.ndarray, gravity: np.ndarray) -> int:
    """That of the highest of the emptiest cells."""
    up = -gravity / (np.linalg.norm(gravity) or 1)
    merits = -fraction.round(6), np.round(grid.centres @ up / grid.least_size, 6), grid.cell_keys
    best = [tuple(merit[cell] for merit in merits) for cell in np.lexsort(merits[::-1])[-1:]]
    return grid.comm.allreduce(max(best, default=(-np.inf,)), MPI.MAX)[-1]
