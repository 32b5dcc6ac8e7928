"""Velocity and pressure in the band, coupled, by the primal-dual Newton method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import ufl
from petsc4py import PETSc
from ufl.core.expr import Expr

from ..forms import continuity, momentum
from .assembly import Kernel, Sum
from .fields import Record
from .medium import Medium
from .rheology import Rheology
from .system import Unknowns

#: Iterations in which the law's pressure and the Rhie-Chow coefficient follow the solution.
#: Differentiating that pressure makes the problem ill-posed, and never fixing it stalls Newton.
LAGGED_ITERATIONS = 4
#: The largest `Rheology.overshoot` of a converged step. Soil at rest is so viscous that its
#: velocity hardly changes, however wrong its stress: without this test a collapse starts late.
OVERSHOOT = 0.02
import os

PRUNE = 1e-11


class Primal(NamedTuple):
    velocity: Expr
    pressure: Expr


@dataclass
class Outcome:
    iterations: int = 0
    linear_iterations: int = 0
    converged: bool = False
    change: float = np.inf  #: in the last iteration, over the tolerance


class NewtonStep:
    """The residual reads each cell's `Flow`, which is a linear function of the unknowns.

    So the Jacobian is the product of two matrices with compact stencils: the residual's derivative
    by the flow, and the derivative of `momentum.lift`.
    """

    def __init__(self, medium: Medium, rheology: Rheology, max_iterations: int) -> None:
        self._medium, self._rheology, self._max_iterations = medium, rheology, max_iterations
        grid, flow, frozen = medium.grid, medium.flow, medium.frozen
        self._residual = primal = Record(Primal, grid.in_cells, velocity=(grid.dim,))

        def residual(stress: momentum.Stress) -> ufl.Form:
            w, q = primal.tests
            return momentum.residual(grid.geometry, flow.fields, frozen, stress, w) + (
                continuity.residual(
                    grid.geometry, flow.fields, frozen, rheology.stiffness, medium.anchor, q
                )
            )

        response = rheology.response.fields
        lift = momentum.lift(grid.geometry, *primal.fields, frozen, flow.tests)
        self._assemble_residual = Sum(grid, primal.function, residual(response.stress))
        self._by_flow_form = Kernel(grid, ufl.derivative(residual(response.tangent), flow.function))
        self._lift_form = Kernel(grid, ufl.derivative(lift, primal.function))

    def cover(self, unknowns: Unknowns) -> None:
        """Allocate the solver for a new band."""
        self._unknowns, size = unknowns, self._medium.grid.dim + 1
        self._by_flow, self._lift = unknowns.matrix(size, size**2), unknowns.matrix(size**2, size)
        self._jacobian: PETSc.Mat | None = None
        self._x, self._last_x, self._flow = (unknowns.vector(n) for n in (size, size, size**2))
        self._lift.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        self._snes = snes = unknowns.own(PETSc.SNES().create(unknowns.comm))
        snes.setOptionsPrefix("flow_")
        snes.setFunction(self._evaluate, unknowns.vector(size))
        snes.setConvergenceTest(self._judge)
        snes.setTolerances(max_it=self._max_iterations)

    def __call__(self, tolerance: float, lagged: int = LAGGED_ITERATIONS) -> Outcome:
        """Iterate until the mass-weighted rms change of velocity is below the tolerance."""
        medium, unknowns, band = self._medium, self._unknowns, self._unknowns.region
        self._tolerance, self._lagged, self._outcome = tolerance, lagged, Outcome()
        self._mass = (
            unknowns.take(medium.properties.function)[:, 0] * medium.grid.volumes[band.cells]
        )
        self._start = unknowns.take(medium.flow.function)
        self._lift_form.into_matrix(self._lift, band)
        self._rheology.evaluate(band)
        self._x.zeroEntries()
        if self._jacobian is None:
            # Entries that came out as zero will never be more than round-off.
            self._lift.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)
            self._by_flow_form.into_matrix(self._by_flow, band)
            self._jacobian = unknowns.own(self._by_flow.matMult(self._lift))
            self._snes.setJacobian(self._linearise, self._jacobian)
            self._snes.setFromOptions()
        self._snes.solve(None, self._x)
        self._outcome.linear_iterations = self._snes.getLinearSolveIterations()
        return self._outcome

    def _evaluate(self, snes: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        """The unknown x is the change of velocity and pressure since the start of the step."""
        rheology, unknowns, band = self._rheology, self._unknowns, self._unknowns.region
        if self._outcome.iterations > 0:
            self._lift.mult(x, self._flow)
            unknowns.put(self._medium.flow.function, self._start.ravel() + self._flow.array_r)
            following = self._outcome.iterations < self._lagged
            rheology.update_rate(band)
            rheology.update_dual(band)
            if following:
                rheology.update_conditions(band)
            rheology.update_response(band)
            if following:
                rheology.update_drag(band)
        self._assemble_residual(band)
        residual.array[:] = unknowns.take(self._residual.function).ravel()

    def _linearise(self, snes: PETSc.SNES, x: PETSc.Vec, jacobian: PETSc.Mat, _: PETSc.Mat) -> None:
        self._outcome.iterations += 1
        self._rheology.linearise()
        x.copy(self._last_x)
        self._by_flow_form.into_matrix(self._by_flow, self._unknowns.region)
        self._by_flow.matMult(self._lift, jacobian)

    def _judge(self, snes: PETSc.SNES, iteration: int, norms: tuple) -> int:
        reason, outcome, dim = PETSc.SNES.ConvergedReason, self._outcome, self._medium.grid.dim
        if iteration == 0:
            return reason.ITERATING
        step = (self._x.array_r - self._last_x.array_r).reshape(-1, dim + 1)[:, :dim]
        energy, mass = self._medium.grid.total((self._mass @ step**2).sum(), self._mass.sum())
        outcome.change = np.sqrt(energy / mass) / self._tolerance
        overshoot = self._rheology.overshoot(self._unknowns.region)
        if os.environ.get("DBG"):
            print("   ", iteration, outcome.change, overshoot, snes.ksp.its)
        outcome.converged = outcome.change < 1 and overshoot < OVERSHOOT
        return reason.CONVERGED_SNORM_RELATIVE if outcome.converged else reason.ITERATING
