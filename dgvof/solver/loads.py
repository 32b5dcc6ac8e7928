"""Surcharges and earthquakes."""

import math

import numpy as np
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.case.sections import Loads as Given
from dgvof.errors import InputError
from dgvof.forms.mixture import Mixture
from dgvof.fv.region import Region
from dgvof.inputs.records import Record, read_record
from dgvof.runtime.parallel import on_root
from dgvof.site.blame import blame
from dgvof.site.meshing import Site


class Loads:
    """Making one is collective."""

    def __init__(self, case: Case, site: Site, region: Region, mixture: Mixture) -> None:
        self._region, self._origin, given = region, site.domain.origin, case.loads or Given()
        self._strips, gravity = given.surcharge or (), case.gravity_strength
        self._refuse_strays(case, site)
        #: The pressure on any ground that lies at a face; None without a surcharge.
        self.pressure = region.on_faces() if self._strips else None
        self.greatest_pressure = max((max(strip.pressure) for strip in self._strips), default=0)
        #: The pseudo-static acceleration, and the ground's own.
        self.seismic = region.constant(gravity * np.array(given.seismic or [0.0] * region.dim))
        self.shaking = region.constant(np.zeros(region.dim))
        self.record: Record | None = None
        if given.shaking:
            with blame(case, "loads.shaking"):
                self.record = on_root(region.comm, read_record, given.shaking, region.dim)
                if case.mesh.axisymmetric and self.record.values[:, 0].any():
                    raise InputError("an axisymmetric mesh can only be shaken along its axis, y.")
        #: The force on a unit of the soil.
        self.on_soil: Expr = 0 * self.seismic
        if case.loads:
            excess = mixture.soil_density - mixture.ambient_density
            self.on_soil = mixture.soil_density * self.seismic - excess * self.shaking

    def apply(self) -> None:
        """Follow a move of the region. Each face gets the mean over a cell's width round it."""
        if self.pressure is None:
            return
        geometry, cells = self._region.geometry, self._region.faces[:, 0]
        corners = geometry.corners.rows.reshape(-1, *geometry.corners.ufl_shape)[cells]
        x, widths = geometry.x.rows + self._origin, np.ptp(corners, axis=1)
        for strip in self._strips:
            low, high = (
                np.clip(x[:, 0] + way * widths[:, 0] / 2, strip.x[0], strip.x[1]) for way in (-1, 1)
            )
            q = np.interp((low + high) / 2, strip.x, strip.pressure) * (high - low) / widths[:, 0]
            if strip.y:
                low, high = (
                    np.clip(x[:, 1] + way * widths[:, 1] / 2, strip.y[0], strip.y[1])
                    for way in (-1, 1)
                )
                q *= (high - low) / widths[:, 1]
            self.pressure.array[:] += q

    def schedule(self, start: float, end: float) -> None:
        if self.record:
            self.shaking.value = self.record.mean(start, end)

    def longest_step(self, time: float) -> float:
        """Infinite unless the ground has yet to come to rest."""
        return self.record.interval if self.record and time < self.record.times[-1] else math.inf

    def _refuse_strays(self, case: Case, site: Site) -> None:
        (low, high), key = site.extent, f"{case.source}: loads.surcharge"
        for strip in self._strips:
            if strip.y and len(low) == 2:
                raise InputError(f"{key}: has a y, but the mesh is 2-D.")
            for axis, ends in enumerate(filter(None, (strip.x, strip.y))):
                if ends[0] >= high[axis] or ends[1] <= low[axis]:
                    span = f"which spans {low[axis]:.10g} to {high[axis]:.10g}"
                    raise InputError(f"{key}: {list(ends)} misses the mesh, {span}.")
