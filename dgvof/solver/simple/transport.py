"""Carry the fraction, the displacement and the plastic strain with the flux."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.forms import fluxes, fraction, simple_transport, strain
from dgvof.forms.operators import clip, least_squares
from dgvof.fv.assembly import Operator, Pointwise, Sum, face_values
from dgvof.fv.fields import Record, rows, test_function
from dgvof.fv.unknowns import Unknowns
from dgvof.solver.medium import Medium
from dgvof.solver.simple.equation import Equation

#: Solves for the displacement in a step. Each shrinks the error of the deferred correction by
#: about the Courant number.
SWEEPS = 2


class Fraction:
    """The soil's volume fraction."""

    def __init__(self, medium: Medium, unknowns: Unknowns) -> None:
        self._medium, grid = medium, medium.grid
        geometry, c, flux, dt = grid.geometry, medium.fraction, medium.flux, medium.dt
        gradient, q = grid.in_cells((grid.dim,)), test_function(c)
        fit = least_squares(geometry, lambda face: face.jump(c), test_function(gradient))
        self._differentiate = Operator(grid, gradient, fit, c)
        self.equation = Equation(
            grid,
            unknowns,
            "fraction_",
            simple_transport.fraction_residual(
                geometry, flux, c, gradient, medium.old_fraction, dt, q
            ),
            simple_transport.implicit_part(
                geometry, flux, dt, ufl.TrialFunction(c.function_space), q
            ),
        )
        self._update_soil_flux = face_values(
            grid,
            medium.soil_flux,
            lambda f: f.own(flux) * fluxes.upwind(f, f.own(flux), medium.mixture.weight(c)),
        )
        self._turnover = Record(fraction.Turnover, grid.in_cells)
        turnover = fraction.turnover(geometry, flux, c, self._turnover.tests)
        self._measure_turnover = Sum(grid, self._turnover.function, turnover)

    def __call__(self) -> None:
        self._differentiate(rows(self._medium.fraction))
        self.equation.assemble()
        self.equation.improve(self._medium.fraction)

    def update_mass_flux(self) -> None:
        """Let the medium's mass flux carry the upwind cell's density."""
        self._update_soil_flux(self._medium.grid.everywhere)

    def outflow(self) -> float:
        """The volume of soil that the step has carried out of the domain."""
        medium, grid, whole = self._medium, self._medium.grid, self._medium.grid.everywhere
        rim, c = whole.rim().faces, medium.fraction.x.array[whole.boundary[:, 0]]
        leaving = medium.flux.x.array[rim].clip(0) * grid.areas[rim]
        return float(medium.dt) * grid.total(leaving @ c)[0]

    def turnover(self) -> tuple[float, float]:
        grid = self._medium.grid
        self._measure_turnover(grid.everywhere)
        return grid.maximum(self._turnover["everything"]), grid.maximum(self._turnover["soil"])


class Memory:
    """Displacement and plastic strain. Soil and ambient fluid count alike in their gradient."""

    def __init__(self, medium: Medium, shear_rate: Expr, unknowns: Unknowns) -> None:
        self._medium, grid = medium, medium.grid
        geometry, dim, memory, c = grid.geometry, grid.dim, medium.memory, clip(medium.fraction)
        self._old, soil_flux = grid.in_cells((dim + 1,)), grid.on_faces()
        self._update_soil_flux = face_values(
            grid, soil_flux, lambda face: face.own(medium.flux) * face.interpolate(c)
        )
        v, scalars = medium.flow.fields.velocity, medium.fraction.function_space
        self._equation = Equation(
            grid,
            unknowns,
            "displacement_",
            simple_transport.memory_residual(
                geometry,
                soil_flux,
                memory,
                self._old,
                c,
                v,
                shear_rate,
                medium.dt,
                test_function(memory),
            ),
            simple_transport.implicit_part(
                geometry,
                soil_flux,
                medium.dt,
                ufl.TrialFunction(scalars),
                ufl.TestFunction(scalars),
            ),
        )
        u = ufl.as_vector([memory[i] for i in range(dim)])
        gradient, self._strain = grid.in_cells((dim, dim)), grid.in_cells()
        fit = least_squares(geometry, lambda face: face.jump(u), test_function(gradient))
        self._measure_strain = (
            Sum(grid, gradient, fit),
            Pointwise(grid, self._strain, strain.soil_strain(geometry, u, gradient, c)),
        )

    def __call__(self) -> None:
        self._old.x.array[:] = self._medium.memory.x.array
        self._update_soil_flux(self._medium.grid.everywhere)
        self._equation.assemble()
        for _ in range(SWEEPS):
            self._equation.improve(self._medium.memory)

    def strain(self) -> np.ndarray:
        for evaluate in self._measure_strain:
            evaluate(self._medium.grid.everywhere)
        return rows(self._strain)
