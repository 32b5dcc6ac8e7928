"""Find the plane in each cell that the soil fills in part, and where it wets the faces."""

import numpy as np
from ufl.core.expr import Expr

from dgvof.forms import surface
from dgvof.fv.assembly import FaceValues, Pointwise, Sum
from dgvof.fv.fields import Field, record, test_function
from dgvof.fv.region import Region

#: Newton's steps for the plane's height: with the first normal, and with each better one.
STEPS = 3, 2, 3
#: What those leave of a tilt would keep stirring still water. So a level surface gets these too.
LEVELLING = 2, 2, 3
#: That is one of which this share is tilted by less than this many radians.
CALM_SHARE, CALM_TILT = 0.25, 1e-3


class Surface:
    """Calling it follows a change of the fraction. The `load` on soil tells which way is down."""

    def __init__(self, region: Region, c: Field, load: Expr) -> None:
        self._region = region
        self._c, geometry, vector = c, region.geometry, (region.dim,)
        self.plane = plane = record(surface.Plane, region.in_cells, normal=vector, point=vector)
        self.wetting = record(surface.Wetting, region.on_faces, lever_P=vector, lever_N=vector)
        slope, tangents = region.in_cells(vector), region.in_cells(vector * 2)
        self._sum_slope = Sum(region, slope, surface.slope(geometry, c, load, test_function(slope)))
        spread, first = region.in_cells(vector * 2), surface.first_plane(geometry, c, slope)
        self._start = Pointwise(region, (*plane, spread), (*first, surface.spread(geometry)))
        self._settle = Pointwise(region, plane.point, surface.settled(geometry, c, plane))
        self._sum_tangents = Sum(
            region, tangents, surface.tangents(geometry, c, plane, spread, test_function(tangents))
        )
        self._align = Pointwise(
            region, plane.normal, surface.aligned(c, plane.normal, spread, tangents)
        )
        self._wet = FaceValues(region, self.wetting, lambda face: surface.wetting(face, c, plane))
        self._moment, self._mixed = region.in_cells(vector), np.empty(0, np.int32)
        moment = surface.moment(geometry, plane, self.wetting, test_function(self._moment))
        self._sum_moment = Sum(region, self._moment, moment, shared=False)

    def __call__(self) -> None:
        c = self._c.array
        self._mixed = mixed = np.flatnonzero(c * (1 - c) > surface.PURE).astype(np.int32)
        for field in self.plane:
            field.array[:] = 0
        self._sum_slope()
        self._start.at(mixed)
        self._refine(mixed, STEPS[0], turn=False)
        for steps in STEPS[1:]:
            self._refine(mixed, steps)
        tilt = np.abs(self.plane.normal.rows[mixed, :-1]).max(axis=1)
        is_calm = (tilt < CALM_TILT)[mixed < self._region.owned]
        calm, whole = self._region.total(is_calm.sum(), len(is_calm))
        if calm > CALM_SHARE * whole:
            for steps in LEVELLING:
                self._refine(mixed, steps)
        self._wet()

    def _refine(self, cells: np.ndarray, steps: int, turn: bool = True) -> None:
        if turn:
            self._sum_tangents()
            self._align.at(cells)
        for _ in range(steps):
            self._settle.at(cells)

    def offset(self) -> np.ndarray:
        """∫ (x − centre) over the soil in all the cells that it cuts. Collective."""
        self._sum_moment()
        region = self._region
        geometry, mixed = region.geometry, self._mixed[self._mixed < region.owned]
        sizes = geometry.size.rows[mixed] ** region.dim
        shares = self._c.rows[mixed] * self.plane.point.rows[mixed]
        shares += self._moment.rows[mixed] / sizes
        return np.array(region.total(*geometry.volume.array[mixed] @ shares))
