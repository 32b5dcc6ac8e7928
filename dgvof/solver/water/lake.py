"""Free water. It lies on the soil, so the surface of both together is the water's own."""

import numpy as np
from mpi4py import MPI
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms.geometry import Face
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import positive
from dgvof.fv.assembly import FaceValues
from dgvof.fv.fields import Field
from dgvof.fv.grid import Grid
from dgvof.fv.links import Link
from dgvof.fv.region import Region
from dgvof.meshes import overlap
from dgvof.meshes.cells import chunks
from dgvof.solver.surface import Surface
from dgvof.solver.water.seepage import Seepage

#: There is a pond if water fills this share of some cell.
POND = 0.05
#: An absorbing side lets long waves out. Short ones are damped before it, over this many depths,
#: and at most at this many times √(g / depth).
SPONGE_WIDTH, SPONGE_RATE = 3, 0.5


def ponded(grid: Grid, groundwater: Seepage, fraction: np.ndarray) -> np.ndarray | None:
    """Roughly the water's share of the grid's cells; None if none stands above the ground."""
    water = np.zeros(grid.cell_count)
    for rows in chunks(grid.cell_count):
        corners = grid.corners(np.r_[rows]).reshape(-1, grid.nodes.shape[1], grid.dim)
        levels = _above_water(corners, groundwater.rise[rows], groundwater.slope[rows])
        water[rows] = (overlap.share_below(corners, levels[..., None]) - fraction[rows]).clip(0)
    return water if grid.comm.allreduce(water.max(initial=0), MPI.MAX) > POND else None


class Water:
    def __init__(
        self, case: Case, region: Region, fields: dict[str, Field], mixture: Mixture, shaking: Expr
    ) -> None:
        assert case.water is not None
        self._region, self._fields, self.fraction = region, fields, fields["water"]
        #: Over the ambient fluid's.
        self.density = region.constant(case.water.density) - mixture.ambient_density
        self.load = self.density * (mixture.gravity - shaking)
        #: The fraction of soil and water together; and the water's mean flux in the last step.
        self.filled, self.flux = region.in_cells(), region.on_faces()
        self.surface = Surface(region, self.filled, self.load + 0 * region.geometry.centre)
        #: The rate at which waves are damped, in the grid's cells and in the region's.
        self._rates: np.ndarray | None = None
        self.damping: Expr = 0
        #: √(g / depth) on each absorbing side, by its number and on its faces.
        self._paces: dict[int, float] = {}
        self._pace = region.on_faces()
        if any(side.type == "absorbing" for side in case.boundary.values()):
            self.damping = region.in_cells()

    def find_surface(self) -> None:
        self.filled.array[:] = self._fields["fraction"].array + self.fraction.array
        self.surface()

    def fill_shore(self, soil: Surface) -> None:
        """Give the cells that the soil's surface cuts all that lies above it, below the level."""
        c, geometry = self._fields["fraction"].array, self._region.geometry
        cut = np.flatnonzero(soil.plane.normal.rows.any(axis=1))
        corners = geometry.corners.rows[cut].reshape(-1, *geometry.corners.ufl_shape)
        rise, slope = self._fields["rise"].array[cut], self._fields["head_slope"].rows[cut]
        normal, point = (field.rows[cut, None] for field in soil.plane[:2])
        in_soil = ((point - corners) * normal).sum(axis=2)
        levels = np.stack([_above_water(corners, rise, slope), in_soil], axis=2)
        room = overlap.share_below(corners, levels[..., 1:])
        self.fraction.array[cut] = (
            (1 - c[cut]) * overlap.share_below(corners, levels) / room.clip(1e-12)
        )

    def place_sponges(
        self, widths: dict[int, float | None], water: np.ndarray, gravity: float
    ) -> None:
        """Before the sides of these numbers. `water` is its share of each cell. Collective."""
        from scipy.spatial import KDTree

        grid, comm = self._region.grid, self._region.comm
        self._rates = np.zeros(grid.cell_count)
        for side, width in widths.items():
            faces = np.flatnonzero(grid.side == side)
            link = Link(comm, grid.cell_count, grid.owners[faces])
            centres, wet = link.fetch(grid.centres, water[:, None])
            points = np.concatenate(comm.allgather(np.c_[centres + grid.r_P[faces], wet]))
            heights = points[points[:, -1] > 0, -2]
            depth = max(np.ptp(heights) if len(heights) else 0, grid.least_size)
            self._paces[side] = pace = np.sqrt(gravity / depth)
            away = KDTree(points[:, : grid.dim - 1]).query(grid.centres[:, :-1])[0]
            share = (1 - away / (width or SPONGE_WIDTH * depth)).clip(0)
            self._rates = np.maximum(self._rates, SPONGE_RATE * pace * share**2)

    def apply(self) -> None:
        """Follow a move of the region."""
        if self._rates is not None and isinstance(self.damping, Field):
            (self.damping.array[: self._region.owned],) = self._region.cell_link.fetch(self._rates)
        for side, pace in self._paces.items():
            self._pace.array[self._region.interior :][self._region.side == side] = pace

    def radiation(self, elevation: Expr, soil: Surface) -> FaceValues:
        """Sets the outflow of a long wave of that height, η √(g / depth), where there is water."""

        def outflow(face: Face) -> Expr:
            wet = positive(self.surface.wetting.share_P - soil.wetting.share_P)
            return self._pace * elevation * wet

        return FaceValues(
            self._region, self._region.geometry.boundary.outflow, outflow, interior=False
        )


def _above_water(corners: np.ndarray, rise: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """The height of each corner, which is given from its cell's centre."""
    return corners[..., -1] - rise[:, None] - (corners[..., :-1] * slope[:, None, :-1]).sum(axis=2)
