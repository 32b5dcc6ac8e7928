"""From a case's `[boundary]` table to data on the faces."""

import numpy as np
from mpi4py import MPI

from dgvof.case import Case, Side
from dgvof.errors import InputError
from dgvof.fv.grid import Grid
from dgvof.fv.region import RIM, Region
from dgvof.meshes import Domain


class Sides:
    """The conditions on a domain's sides. `fraction` is the initial one."""

    def __init__(self, case: Case, domain: Domain, region: Region, fraction: np.ndarray) -> None:
        self._region, grid = region, region.grid
        named = {domain.side(name): side for name, side in case.bounding_sides.items()}
        self._sides = [named.get(name, Side()) for name in domain.sides]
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
        self.greatest_speed = max(
            (np.linalg.norm(side.velocity or 0) for side in self._sides), default=0
        )
        #: 1 in the cell whose pressure is zero, if no open face sets the level.
        self.anchor = region.in_cells()
        is_closed = len(self.walls) == len(self._sides)
        gravity = np.array(case.gravity_in(grid.dim))
        self._anchor_key = _anchor_key(grid, fraction, gravity) if is_closed else None

    def apply(self) -> None:
        """Follow a move of the region. Beyond its rim the ambient fluid is still. Collective."""
        region, boundary = self._region, self._region.geometry.boundary
        at_rim = region.interior + np.flatnonzero(region.side == RIM)
        boundary.open.array[at_rim] = boundary.rim.array[at_rim] = 1
        for number, side in enumerate(self._sides):
            faces = region.interior + np.flatnonzero(region.side == number)
            getattr(boundary, side.type).array[faces] = 1
            boundary.friction.array[faces] = np.tan(np.radians(side.friction_angle or 0))
            boundary.velocity.rows[faces] = side.velocity or 0
        if not region.maximum(boundary.open.array):
            (keys,) = region.cell_link.fetch(region.grid.cell_keys)
            self.anchor.array[: region.owned] = keys == self._anchor_key


def _anchor_key(grid: Grid, fraction: np.ndarray, gravity: np.ndarray) -> int:
    """That of the highest of the emptiest cells."""
    up = -gravity / (np.linalg.norm(gravity) or 1)
    merits = -fraction.round(6), np.round(grid.centres @ up / grid.least_size, 6), grid.cell_keys
    best = [tuple(merit[cell] for merit in merits) for cell in np.lexsort(merits[::-1])[-1:]]
    return grid.comm.allreduce(max(best, default=(-np.inf,)), MPI.MAX)[-1]
