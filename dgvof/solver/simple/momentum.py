"""The properties, and the momentum equations at the last pressure."""

import numpy as np

from dgvof.forms import momentum, simple_flow
from dgvof.forms.operators import least_squares, velocity_jump
from dgvof.fv.assembly import Pointwise, Sum
from dgvof.fv.fields import derivative, record, test_function
from dgvof.law import Law
from dgvof.solver.medium import Medium
from dgvof.solver.simple.equation import Equation


class Momentum:
    """Solves for one component of the velocity after the other."""

    def __init__(self, medium: Medium, law: Law) -> None:
        self._medium, region = medium, medium.region
        geometry, frozen, flow = region.geometry, medium.frozen, medium.flow

        of_gradient, w = test_function(medium.fits)
        fits = least_squares(geometry, lambda face: velocity_jump(face, flow.velocity), of_gradient)
        fits += momentum.acceleration(geometry, flow.pressure, frozen.weights, w, frozen)
        self._fit = Sum(region, medium.fits, fits)

        self.rheology = record(simple_flow.Rheology, region.in_cells)
        rheology = simple_flow.rheology(
            geometry,
            law.bind(region.mesh),
            medium.mixture,
            medium.fraction,
            flow,
            medium.carried["plastic_strain"],
            geometry.centre + medium.origin,
        )
        self._evaluate_law = Pointwise(region, self.rheology, rheology)

        #: A_P / V, the diagonal of the matrix for a unit of volume.
        self.stiffness = region.in_cells()
        self._axis, viscosity = region.constant((0.0,) * region.dim), self.rheology.viscosity
        has_slip = any(side.type == "slip" for side in medium.case.boundary.values())
        self._axes_differ = geometry.axisymmetric or has_slip
        change = region.in_cells()
        implicit = simple_flow.implicit_part(
            geometry, frozen, viscosity, self._axis, change, test_function(change)
        )
        residual = simple_flow.residual(
            geometry, flow, frozen, viscosity, test_function(flow.velocity)
        )
        self.equation = Equation(region, "momentum_", residual, derivative(implicit, change))

    def update_properties(self) -> None:
        """Density and viscosity, from the present fraction, velocity and pressure."""
        self._medium.weigh()
        self._fit()
        self._evaluate_law()

    def __call__(self, relaxation: float) -> None:
        """The diagonal is divided by `relaxation`, which holds the velocity back."""
        equation, region = self.equation, self._medium.region
        velocity, owned = self._medium.flow.velocity, np.s_[: region.owned]
        for axis, residual in enumerate(equation.residual().rows.T):
            if axis == 0 or self._axes_differ:
                self._axis.value = np.eye(region.dim)[axis]
                equation.assemble()
                diagonal = equation.matrix.getDiagonal()
                diagonal.scale(1 / relaxation)
                equation.matrix.setDiagonal(diagonal)
                self.stiffness.array[owned] = diagonal.array_r / region.geometry.volume.array[owned]
                diagonal.destroy()
            velocity.rows[owned, axis] -= equation.solve(residual)
        region.share(velocity, self.stiffness)
