"""The properties, and the momentum equations at the last pressure."""

import numpy as np
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import simple_flow
from dgvof.forms.laws import Law, State
from dgvof.forms.memory import Averages
from dgvof.forms.mixture import Mixture
from dgvof.forms.momentum import Flow, Frozen, face_strain_rate
from dgvof.forms.operators import FaceTerm, clip
from dgvof.forms.strain_rate import as_vector
from dgvof.forms.stress import Resistance
from dgvof.fv import derived
from dgvof.fv.fields import Field, derivative, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation
from dgvof.solver.wiring import Terms


def state_of(
    region: Region, flow: Flow, plastic_strain: Field, mixture: Mixture, position: Expr, time: Expr
) -> State:
    others = {"density": mixture.soil_density, "x": position, "time": time}
    return simple_flow.cell_state(region.geometry, flow, plastic_strain, **others)


def averages_of(
    case: Case, region: Region, law: Law, cell_state: State, mixture: Mixture, fraction: Field
) -> Averages:
    m = region.constant(case.bodies[0].soil.regularization)
    return derived.in_cells(region, simple_flow.rheology(law, cell_state, mixture, fraction, m))


def resistance_of(
    region: Region, law: Law, cell_state: State, averages: Averages, flow: Flow, fraction: Field
) -> Resistance:
    s = as_vector(region.geometry, flow.gradient, flow.velocity[0] / region.geometry.centre[0])
    return Resistance(averages.viscosity * s / (clip(fraction) + 1e-12), law(cell_state))


def stress_of(averages: Averages, flow: Flow, frozen: Frozen) -> FaceTerm:
    stress = simple_flow.stress(averages.viscosity)
    return lambda face: stress(face, face_strain_rate(face, flow, frozen))


class Momentum:
    """Solves for one component of the velocity after the other."""

    def __init__(
        self,
        case: Case,
        region: Region,
        velocity: Field,
        frozen: Frozen,
        averages: Averages,
        momentum: Terms,
        stiffness: Field,
    ) -> None:
        self._region, self._velocity, self._stiffness = region, velocity, stiffness
        self._axis, change = region.constant((0.0,) * region.dim), region.in_cells()
        has_slip = any(side.type == "slip" for side in case.boundary.values())
        self._axes_differ = region.geometry.axisymmetric or has_slip
        implicit = simple_flow.implicit_part(
            region.geometry, frozen, averages.viscosity, self._axis, change, test_function(change)
        )
        residual = momentum.sum(test=test_function(velocity))
        matrix = derivative(implicit, change)
        self.equation = Equation(region, "momentum_", residual, velocity, matrix)

    def __call__(self, relaxation: float) -> None:
        """The diagonal is divided by `relaxation`, which holds the velocity back."""
        equation, region, owned = self.equation, self._region, np.s_[: self._region.owned]
        velocity = self._velocity.rows[owned].copy()
        for axis, residual in enumerate(equation.residual()):
            if axis == 0 or self._axes_differ:
                self._axis.set(np.eye(region.dim)[axis])
                diagonal = equation.matrix.getDiagonal()
                diagonal.scale(1 / relaxation)
                equation.matrix.setDiagonal(diagonal)
                volume = region.geometry.volume.array[owned]
                region.assign(self._stiffness, diagonal.array_r / volume)
                diagonal.destroy()
            velocity[:, axis] -= equation.solve(residual)
        region.assign(self._velocity, velocity)
