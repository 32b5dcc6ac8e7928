"""From a case's `[boundary]` table to data on the faces."""

from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case, Side
from dgvof.errors import InputError
from dgvof.fv.grid import Grid
from dgvof.fv.links import Link
from dgvof.fv.region import RIM, Region
from dgvof.site.bed import sample_bed
from dgvof.site.meshing import Site

#: The condition on the faces, of the types that are more than that.
KINDS = {"voellmy": "coulomb", "absorbing": "slip"}


class Sides:
    """The conditions on a site's sides."""

    def __init__(self, case: Case, site: Site, region: Region) -> None:
        self._region, grid, domain = region, region.grid, site.domain
        given = case.bounding_sides
        keys = {domain.side(key): key for key in given if key != "nodata" or key in domain.sides}
        self.names = list(domain.sides)
        self._sides = [case.boundary[keys[name]] if name in keys else Side() for name in self.names]
        #: Each side's values that rasters give, on the grid's faces.
        self._maps = {
            (number, key): _on_faces(case, site, grid, number, f"boundary.{keys[name]}", key, path)
            for number, (name, side) in enumerate(zip(self.names, self._sides, strict=True))
            for key, path in side
            if isinstance(path, Path)
        }
        for number, (name, side) in enumerate(zip(domain.sides, self._sides, strict=True)):
            if side.velocity is not None:
                areas = grid.areas[grid.side == number]
                across = abs(areas @ side.velocity) / np.linalg.norm(areas, axis=1)
                if region.maximum(across) > 1e-6 * np.linalg.norm(side.velocity):
                    cause = "a wall can only move along itself"
                    raise InputError(f"{case.source}: boundary.{name}.velocity: {cause}")
        #: The number of each side that is not open.
        self.walls = {
            name: number
            for number, name in enumerate(domain.sides)
            if self._sides[number].type != "open"
        }
        #: The width of the zone before each side that absorbs waves.
        self.sponges = {
            n: side.width for n, side in enumerate(self._sides) if side.type == "absorbing"
        }
        self.has_friction = any(side.friction_angle is not None for side in self._sides)
        self.greatest_speed = max(
            (np.linalg.norm(side.velocity or 0) for side in self._sides), default=0
        )
        #: 1 in the cell whose pressure is zero, if no open face sets the level.
        self.anchor = region.in_cells()
        is_closed = len(self.walls) == len(self._sides)
        gravity = np.array(case.gravity_in(grid.dim))
        self._anchor_key = (
            _anchor_key(grid, site.fraction[: grid.cell_count], gravity) if is_closed else None
        )

    def open_rim(self) -> None:
        """Beyond the region's rim the ambient fluid is still."""
        region, boundary = self._region, self._region.geometry.boundary
        at_rim = region.interior + np.flatnonzero(region.side == RIM)
        boundary.open.array[at_rim] = boundary.rim.array[at_rim] = 1

    def apply(self) -> None:
        """Follow a move of the region. Collective."""
        region, boundary = self._region, self._region.geometry.boundary
        self.open_rim()
        for number, side in enumerate(self._sides):
            faces = region.interior + np.flatnonzero(region.side == number)
            getattr(boundary, KINDS.get(side.type, side.type)).array[faces] = 1
            angle, xi = (
                region.face_link.fetch(self._maps[number, key])[0][faces]
                if (number, key) in self._maps
                else getattr(side, key) or nothing
                for key, nothing in (("friction_angle", 0), ("turbulence", np.inf))
            )
            boundary.friction.array[faces] = np.tan(np.radians(angle))
            boundary.drag.array[faces] = 1 / xi
            boundary.absorbing.array[faces] = side.type == "absorbing"
            boundary.velocity.rows[faces] = side.velocity or 0
        if not region.maximum(boundary.open.array):
            (keys,) = region.cell_link.fetch(region.grid.cell_keys)
            self.anchor.array[: region.owned] = keys == self._anchor_key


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
