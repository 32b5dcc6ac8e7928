"""Carry displacement and plastic strain with the soil."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.forms import displacement, strain
from dgvof.forms.operators import least_squares, moments
from dgvof.fv.assembly import Kernel, Pointwise, Sum
from dgvof.fv.fields import Record, rows, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Unknowns, solve
from dgvof.solver.medium import Medium


class MemoryGradient:
    """The gradient of the memory, from soil alone."""

    def __init__(self, medium: Medium) -> None:
        grid, geometry, dim = medium.grid, medium.grid.geometry, medium.grid.dim
        self.function, self._borrowed = (grid.in_cells((dim + 1, dim)) for _ in range(2))
        sums, count = grid.in_cells((dim, dim)), grid.in_cells()
        fit = Record(displacement.Fit, grid.in_cells, inverse=(dim, dim))
        trust, test = displacement.trust_in_soil(medium.fraction), test_function(self.function)
        self._prepare = (
            Sum(grid, sums, moments(geometry, test_function(sums), trust)),
            Pointwise(grid, fit.function, displacement.fit(geometry, sums)),
            Sum(grid, count, displacement.lenders(geometry, fit.fields, 1, test_function(count))),
        )
        own = least_squares(
            geometry, lambda face: face.jump(medium.memory), test, fit.fields.inverse, trust
        )
        borrowed = displacement.borrowed_slope(geometry, fit.fields, self.function, count, test)
        self._parts = Sum(grid, self.function, own), Sum(grid, self._borrowed, borrowed)

    def refit(self, band: Region) -> None:
        """Follow a change of the fraction."""
        for evaluate in self._prepare:
            evaluate(band)
        self.update(band)

    def update(self, band: Region) -> None:
        """Follow a change of the memory."""
        for assemble in self._parts:
            assemble(band)
        self.function.x.array[:] += self._borrowed.x.array


class MemoryStep:
    """The handover between cells is implicit; the advance is by the explicit midpoint rule."""

    def __init__(self, medium: Medium, rate: Expr, viscosity: Expr) -> None:
        self._medium, grid = medium, medium.grid
        geometry, dim, c, memory = grid.geometry, grid.dim, medium.fraction, medium.memory
        self._gradient = MemoryGradient(medium)
        gradient = self._gradient.function
        self._start, self._residual = grid.in_cells((dim + 1,)), grid.in_cells((dim + 1,))
        self._averages, self._dt = grid.in_cells((3,)), grid.constant(1.0)

        def handover(field: Expr, gradient: Expr, start: Expr) -> ufl.Form:
            return displacement.handover(
                geometry,
                field,
                gradient,
                start,
                medium.old_fraction,
                medium.soil_flux,
                medium.dt,
                test_function(field),
            )

        self._mismatch = Sum(grid, self._residual, handover(memory, gradient, memory))
        scalar = grid.in_cells()
        self._handover = Kernel(grid, ufl.derivative(handover(scalar, geometry.centre, 0), scalar))

        averages = displacement.soil_average(
            geometry, c, rate, viscosity, test_function(self._averages)
        )
        self._average = Sum(grid, self._averages, averages)
        shear_rate = self._averages[1] / self._averages[0]
        advanced = displacement.advance(
            self._start, gradient, medium.frozen.old_velocity, shear_rate, self._dt
        )
        self._advance = Pointwise(grid, memory, advanced)

        self._strain = grid.in_cells()
        u_gradient = ufl.as_tensor([gradient[i, :] for i in range(dim)])
        self._measure_strain = Pointwise(
            grid, self._strain, strain.soil_strain(geometry, memory, u_gradient, c)
        )

    def cover(self, unknowns: Unknowns) -> None:
        """Allocate the solver for a new band."""
        self._unknowns, self._matrix = unknowns, unknowns.matrix()
        self._x, self._b = unknowns.vector(), unknowns.vector()
        self._solver = unknowns.solver("displacement_", self._matrix)

    def refit(self, band: Region) -> None:
        """Fit the memory's gradient to the soil as it lies now."""
        self._gradient.refit(band)

    def __call__(self) -> None:
        """Follow the last move of the fraction, before which `refit` must have been called."""
        medium, unknowns, band = self._medium, self._unknowns, self._unknowns.region
        self._handover.into_matrix(self._matrix, band)
        self._mismatch(band)
        memory = unknowns.take(medium.memory)
        for component, residual in zip(memory.T, unknowns.take(self._residual).T, strict=True):
            self._b.array[:] = residual
            solve(self._solver, self._b, self._x)
            component -= self._x.array_r
        unknowns.put(medium.memory, memory)

        self._start.x.array[:] = medium.memory.x.array
        self._average(band)
        self.refit(band)
        for share in (0.5, 1.0):
            self._dt.value = share * float(medium.dt)
            self._advance(band)
            self._gradient.update(band)

    def strain(self) -> np.ndarray:
        self._strain.x.array[:] = 0
        self._measure_strain(self._unknowns.region)
        return rows(self._strain)

    def averages(self) -> np.ndarray:
        """Each cell's shear rate and viscosity, from its faces'."""
        band = self._unknowns.region
        self._average(band)
        sums, ambient = rows(self._averages), (0.0, float(self._medium.mixture.ambient_viscosity))
        return np.where(band.outside, ambient, sums[:, 1:] / (sums[:, :1] + band.outside))
