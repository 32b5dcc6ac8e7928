"""Make the face flux divergence-free to round-off, whatever tolerance came before."""

import numpy as np
import ufl
from petsc4py import PETSc
from ufl.core.expr import Expr

from ..forms import continuity, momentum
from .assembly import Kernel, Sum, face_values
from .fields import rows, test_function
from .medium import Medium
from .system import Unknowns, solve


class PressureCorrection:
    """A projection of the flux on the whole mesh, by the fluid's inertia alone.

    Stiff soil would answer a tiny error in its divergence with a huge pressure, and a tiny change
    of its velocity with a huge stress. So viscosity stays out of the projection, and a cell takes
    the correction only as far as its stiffness is inertia.
    """

    def __init__(self, medium: Medium, stiffness: Expr) -> None:
        self._medium, grid, frozen = medium, medium.grid, medium.frozen
        geometry, inertia = grid.geometry, frozen.density / frozen.dt
        self._correction, self._outflow = correction, outflow = grid.in_cells(), grid.in_cells()
        self._flux_change, self._push = grid.on_faces(), grid.in_cells((grid.dim,))
        q = test_function(correction)

        self._predict_flux = face_values(
            grid,
            medium.flux,
            lambda face: continuity.face_flux(face, medium.flow.fields, frozen, stiffness),
        )
        self._sum_outflow = Sum(grid, outflow, geometry.divergence(lambda f: f.own(medium.flux), q))
        poisson = continuity.poisson(geometry, correction, inertia, medium.anchor, q)
        self._poisson = Kernel(grid, ufl.derivative(poisson, correction))
        self._correct_flux = face_values(
            grid,
            self._flux_change,
            lambda face: continuity.flux_correction(face, correction, inertia),
        )
        push = momentum.acceleration(
            geometry, correction, frozen.density, 0 * frozen.load, test_function(self._push)
        )
        self._accelerate = Sum(grid, self._push, push)

        self._unknowns = unknowns = Unknowns(grid, grid.everywhere)
        self._matrix, self._x, self._b = unknowns.matrix(), unknowns.vector(), unknowns.vector()
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._solver = unknowns.solver("pressure_", self._matrix)

    def __call__(self, drag: np.ndarray) -> None:
        medium, unknowns, everywhere = self._medium, self._unknowns, self._medium.grid.everywhere
        self._predict_flux(everywhere)
        self._sum_outflow(everywhere)
        self._poisson.into_matrix(self._matrix, everywhere)
        self._b.array[:] = -self._outflow.x.array[: unknowns.count]
        solve(self._solver, self._b, self._x)
        unknowns.put(self._correction, self._x.array_r)
        self._correct_flux(everywhere)
        self._accelerate(everywhere)

        dt = float(medium.dt)
        share = 1 / (1 + dt * drag / medium.properties["density"])
        medium.flux.x.array[:] += self._flux_change.x.array
        medium.flow["pressure"][:] += share * rows(self._correction)
        medium.flow["velocity"][:] += share * dt * rows(self._push)

    def destroy(self) -> None:
        self._unknowns.destroy()
