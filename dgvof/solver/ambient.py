"""The thin ambient fluid outside the band."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dgvof.forms import continuity, momentum
from dgvof.forms.operators import FaceTerm
from dgvof.fv.assembly import Operator, Sum
from dgvof.fv.fields import Record, test_function
from dgvof.fv.region import Region
from dgvof.solver.medium import Medium


class Sweep(NamedTuple):
    residual: Expr
    diagonal: Expr


class Ambient:
    """An inviscid fluid of one density, so that its linear forms are constant matrices.

    They cover the whole mesh; the band then overwrites its part.
    """

    def __init__(self, medium: Medium) -> None:
        self._medium, grid = medium, medium.grid
        geometry, density, zero = grid.geometry, medium.mixture.ambient_density, ufl.zero(grid.dim)
        frozen = replace(
            medium.frozen,
            density=density,
            old_density=density,
            load=zero,
            mass_flux=density * medium.flux,
        )
        p, v, a, flux = (
            grid.in_cells(),
            grid.in_cells((grid.dim,)),
            grid.in_cells((grid.dim,)),
            grid.on_faces(),
        )

        def on_faces(value: FaceTerm, source: fem.Function) -> Operator:
            return Operator(grid, flux, geometry.on_faces(value, test_function(flux)), source)

        #: The acceleration of the cells, and of the flux, by a pressure.
        self.push_cells = Operator(
            grid, a, momentum.acceleration(geometry, p, density, zero, test_function(a)), p
        )
        self.push_faces = on_faces(lambda face: continuity.flux_correction(face, p, density), p)
        flow = momentum.Flow(v, 0 * p, ufl.zero(grid.dim, grid.dim), zero)
        self._carry = on_faces(lambda face: continuity.face_flux(face, flow, frozen, density), v)
        self._sweep = Record(Sweep, grid.in_cells, residual=(grid.dim,))
        self._predict = Sum(
            grid, self._sweep.function, momentum.predictor(geometry, a, frozen, *self._sweep.tests)
        )

    def predict(self, band: Region) -> None:
        """Advance the velocity with the old pressure. The pressure correction completes it."""
        flow, outside = self._medium.flow, band.outside
        acceleration = self.push_cells(flow["pressure"])
        self._predict(self._medium.grid.everywhere)
        flow["velocity"][:] -= self._sweep["residual"] * (outside / self._sweep["diagonal"])
        flow["acceleration"][:] = acceleration
        flow["gradient"][:] = 0

    def flux(self) -> np.ndarray:
        """Rhie-Chow's: the cells' velocity less their push by the pressure, and the face's own."""
        flow, dt = self._medium.flow, float(self._medium.frozen.dt)
        pushed = dt * self.push_faces(flow["pressure"])
        return self._carry(flow["velocity"] - dt * flow["acceleration"]) + pushed
