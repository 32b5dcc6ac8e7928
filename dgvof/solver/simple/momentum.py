"""The properties, and the momentum equations at the last pressure."""

import numpy as np
import ufl

from dgvof.forms import momentum, simple_flow
from dgvof.forms.operators import least_squares, velocity_jump
from dgvof.fv.assembly import Operator, Pointwise, Sum
from dgvof.fv.fields import Record, rows, test_function
from dgvof.fv.unknowns import Unknowns
from dgvof.law import Law
from dgvof.solver.medium import Medium
from dgvof.solver.simple.equation import Equation


class Momentum:
    """Solves for one component of the velocity after the other."""

    def __init__(self, medium: Medium, law: Law, unknowns: Unknowns) -> None:
        self._medium, self._unknowns, grid = medium, unknowns, medium.grid
        geometry, frozen, flow, dim = grid.geometry, medium.frozen, medium.flow.fields, grid.dim

        v, gradient = grid.in_cells((dim,)), grid.in_cells((dim, dim))
        fit = least_squares(geometry, lambda face: velocity_jump(face, v), test_function(gradient))
        Sum(grid, gradient, fit)(grid.everywhere)
        self._by_moving_walls = rows(gradient).copy()
        self._gradient = Operator(grid, gradient, fit, v)

        self.rheology = Record(simple_flow.Rheology, grid.in_cells)
        x = geometry.centre + grid.constant(tuple(medium.origin))
        rheology = simple_flow.rheology(
            geometry,
            law.bind(grid.mesh),
            medium.mixture,
            medium.fraction,
            flow,
            medium.memory[dim],
            x,
        )
        self._evaluate_law = Pointwise(grid, self.rheology.function, rheology)

        self._push = grid.in_cells((dim,))
        w = test_function(self._push)
        push = momentum.acceleration(geometry, flow.pressure, frozen.density, frozen.load, w)
        self._accelerate = Sum(grid, self._push, push)

        #: A_P / V, the diagonal of the matrix for a unit of volume.
        self.stiffness = grid.in_cells()
        self._axis, viscosity = grid.constant((0.0,) * dim), self.rheology.fields.viscosity
        self._axes_differ = geometry.axisymmetric or grid.maximum(grid.boundary["slip"]) > 0
        q, change = test_function(self.stiffness), ufl.TrialFunction(self.stiffness.function_space)
        self.equation = Equation(
            grid,
            unknowns,
            "momentum_",
            simple_flow.residual(geometry, flow, frozen, viscosity, w),
            simple_flow.implicit_part(geometry, frozen, viscosity, self._axis, change, q),
        )
        self._diagonal = unknowns.vector()

    def update_properties(self) -> None:
        """Density and viscosity, from the present fraction, velocity and pressure."""
        medium, everywhere = self._medium, self._unknowns.region
        medium.weigh(everywhere)
        medium.flow["gradient"][:] = self._gradient(medium.flow["velocity"]) + self._by_moving_walls
        self._evaluate_law(everywhere)
        self._accelerate(everywhere)
        medium.flow["acceleration"][:] = rows(self._push)

    def __call__(self, relaxation: float) -> None:
        """The diagonal is divided by `relaxation`, which holds the velocity back."""
        medium, equation, grid = self._medium, self.equation, self._medium.grid
        for axis, residual in enumerate(equation.residuals()):
            if axis == 0 or self._axes_differ:
                self._axis.value = np.eye(grid.dim)[axis]
                equation.assemble()
                equation.matrix.getDiagonal(self._diagonal)
                self._diagonal.scale(1 / relaxation)
                equation.matrix.setDiagonal(self._diagonal)
                self._unknowns.put(self.stiffness, self._diagonal.array_r / grid.volumes)
            medium.flow["velocity"][: grid.owned, axis] += equation.cancel(residual)
        medium.flow.function.x.scatter_forward()
