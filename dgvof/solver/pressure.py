"""Make the face flux divergence-free to round-off, whatever tolerance came before."""

import ufl
from petsc4py import PETSc

from dgvof.forms import continuity, momentum
from dgvof.fv.assembly import Kernel, Operator, Sum, face_values
from dgvof.fv.fields import rows, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Unknowns, solve
from dgvof.solver.ambient import Ambient
from dgvof.solver.medium import Medium
from dgvof.solver.rheology import Rheology


class PressureCorrection:
    """A projection of the flux on the whole mesh, by the fluid's inertia alone.

    Stiff soil would answer a tiny error in its divergence with a huge pressure, and a tiny change
    of its velocity with a huge stress. So viscosity stays out of the projection, and a cell takes
    the correction only as far as its stiffness is inertia.
    """

    def __init__(self, medium: Medium, rheology: Rheology, ambient: Ambient) -> None:
        self._medium, self._drag, self._ambient = medium, rheology.drag, ambient
        grid, frozen, flow = medium.grid, medium.frozen, medium.flow.fields
        geometry, density = grid.geometry, frozen.density
        #: The correction to the pressure, times Δt.
        self._impulse = impulse = grid.in_cells()
        self._flux_change, self._velocity_change = grid.on_faces(), grid.in_cells((grid.dim,))
        q, w = test_function(impulse), test_function(self._velocity_change)

        self._predict_flux = face_values(
            grid,
            medium.flux,
            lambda f: continuity.face_flux(f, flow, frozen, rheology.stiffness),
            keep=True,
        )
        outflow = geometry.divergence(lambda face: face.own(medium.flux), q)
        self._outflow = Operator(grid, grid.in_cells(), outflow, medium.flux)
        self._push_faces = face_values(
            grid,
            self._flux_change,
            lambda f: continuity.flux_correction(f, impulse, density),
            keep=True,
        )
        push = momentum.acceleration(geometry, impulse, density, 0 * frozen.load, w)
        self._push_cells = Sum(grid, self._velocity_change, push, keep=True)

        # The matrix is the ambient fluid's, which is constant, plus what the soil changes.
        of_ambient, of_mixture = (
            ufl.derivative(continuity.poisson(geometry, impulse, rho, medium.anchor, q), impulse)
            for rho in (medium.mixture.ambient_density, density)
        )
        self._unknowns = unknowns = Unknowns(grid, grid.everywhere)
        self._ambient_matrix, self._matrix = unknowns.matrix(), unknowns.matrix()
        self._change = Kernel(grid, of_mixture - of_ambient)
        kernel = Kernel(grid, of_ambient)
        for matrix in (self._ambient_matrix, self._matrix):
            kernel.into_matrix(matrix, grid.everywhere)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._x, self._b = unknowns.vector(), unknowns.vector()
        self._solver = unknowns.solver("pressure_", self._matrix)

    def __call__(self, band: Region) -> None:
        medium, ambient, unknowns = self._medium, self._ambient, self._unknowns
        rows(medium.flux)[:] = ambient.flux()
        self._predict_flux(band)

        self._ambient_matrix.copy(self._matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._change.into_matrix(self._matrix, band, add=True)
        self._b.array[:] = -self._outflow(rows(medium.flux))[: unknowns.count, 0]
        solve(self._solver, self._b, self._x)
        unknowns.put(self._impulse, self._x.array_r)

        impulse, dt = rows(self._impulse), float(medium.frozen.dt)
        rows(self._flux_change)[:] = ambient.push_faces(impulse)
        rows(self._velocity_change)[:] = ambient.push_cells(impulse)
        self._push_faces(band)
        self._push_cells(band)
        share = 1 / (1 + dt * rows(self._drag) / medium.properties["density"])
        medium.flux.x.array[:] += self._flux_change.x.array
        medium.flow["pressure"][:] += share * impulse / dt
        medium.flow["velocity"][:] += share * rows(self._velocity_change)

    def destroy(self) -> None:
        self._unknowns.destroy()
