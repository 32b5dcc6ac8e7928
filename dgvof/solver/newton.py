"""Velocity and pressure in the band, coupled, by the primal-dual Newton method."""

from typing import NamedTuple

import numpy as np
import ufl
from petsc4py import PETSc
from ufl.core.expr import Expr

from dgvof.forms import continuity, momentum
from dgvof.fv.assembly import Kernel, Sum
from dgvof.fv.fields import Record, rows
from dgvof.fv.unknowns import Unknowns
from dgvof.solver.linear.ilu_levels import Fill
from dgvof.solver.linear.jacobian import Jacobian
from dgvof.solver.medium import Medium
from dgvof.solver.protocol import Outcome
from dgvof.solver.rheology import Rheology

#: Iterations in which the law's pressure follows the solution. Differentiating it makes the
#: problem ill-posed, and never fixing it stalls Newton.
LAGGED_ITERATIONS = 4
#: The same for the first step, which has no good guess. The Rhie-Chow coefficient then follows too.
FIRST_LAGGED_ITERATIONS = 12
#: A pressure that was fixed during a passing spike is renewed if that changes the stress by more.
DRIFT = 0.03
#: The largest `Rheology.overshoot` of a converged step. Soil at rest is so viscous that its
#: velocity hardly changes, however wrong its stress: without this test a collapse starts late.
OVERSHOOT = 0.02
#: A linear solve may leave a force that would change the soil's velocity by this many tolerances.
#: A relative test alone leaves rigid soil a pressure that is far off, and the law reads that.
FORCE_TOLERANCE = 10
#: But it need not reduce the residual further than this.
LEAST_REDUCTION = 1e-6
#: The weight of the continuity equation, once it is written as a force.
CONTINUITY_WEIGHT = 0.03


class Primal(NamedTuple):
    velocity: Expr
    pressure: Expr


class NewtonStep:
    """Momentum and continuity, as one system for PETSc's SNES."""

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

        self._fill = Fill(grid.dim)
        response = rheology.response.fields
        lift = momentum.lift(grid.geometry, *primal.fields, frozen, flow.tests)
        self._assemble_residual = Sum(grid, primal.function, residual(response.stress))
        self._by_flow_form = Kernel(grid, ufl.derivative(residual(response.tangent), flow.function))
        self._lift_form = Kernel(grid, ufl.derivative(lift, primal.function))

    def cover(self, unknowns: Unknowns) -> None:
        """Move to a new band. The solver is set up when it is first needed."""
        self._unknowns = unknowns
        self._snes: PETSc.SNES | None = None

    def _set_up(self) -> PETSc.SNES:
        grid, unknowns, size = self._medium.grid, self._unknowns, self._medium.grid.dim + 1
        self._weights = unknowns.vector(size)
        self._weigh()
        self._jacobian = Jacobian(
            grid, unknowns, self._by_flow_form, self._lift_form, self._weights
        )
        self._x, self._last_x, self._flow = (unknowns.vector(n) for n in (size, size, size**2))
        snes = unknowns.own(PETSc.SNES().create(unknowns.comm))
        snes.setOptionsPrefix("flow_")
        snes.setFunction(self._evaluate, unknowns.vector(size))
        snes.setJacobian(self._linearise, self._jacobian.matrix)
        snes.setConvergenceTest(self._judge)
        snes.setTolerances(max_it=self._max_iterations)
        snes.setFromOptions()
        self._jacobian.give_coarse_level(snes.ksp.pc)
        self._fill.restart()
        self._loosest = snes.ksp.rtol
        return snes

    def _weigh(self) -> None:
        """Scale each equation to an rms change of the soil's velocity, by the force left over.

        Light cells count more, by the root of their lightness: else the soil would hide them.
        """
        medium, grid, cells = self._medium, self._medium.grid, self._unknowns.region.cells
        dt = float(medium.frozen.dt)
        inertia = float(medium.mixture.soil_density) / dt
        drag = self._rheology.drag.x.array[cells]
        stiffness = medium.properties["density"][cells, 0] / dt + drag
        count = self._weights.size / (grid.dim + 1)
        of_force = np.sqrt((inertia + drag) / (stiffness * count)) / (inertia * grid.volumes[cells])
        of_outflow = CONTINUITY_WEIGHT * of_force * stiffness * grid.sizes[cells]
        self._weights.array[:] = np.column_stack([*[of_force] * grid.dim, of_outflow]).ravel()

    def __call__(self, tolerance: float) -> Outcome:
        """Iterate until the mass-weighted rms change of velocity is below the tolerance."""
        medium, unknowns, band = self._medium, self._unknowns, self._unknowns.region
        dt, velocity = float(medium.frozen.dt), medium.flow["velocity"]
        self._tolerance, self._outcome = tolerance, Outcome()
        self._first = float(medium.time) == float(medium.dt)
        velocity += dt * (1 - band.outside) * rows(medium.trend)
        medium.fit(band)
        self._mass = medium.properties["density"][band.cells, 0] * medium.grid.volumes[band.cells]
        self._start = unknowns.take(medium.flow.function)
        self._rheology.evaluate(band)
        if self._snes is None:
            self._snes = self._set_up()
        else:
            self._weigh()
            self._jacobian.update_lift()
            self._jacobian.update()
        self._x.zeroEntries()
        self._snes.solve(None, self._x)
        self._outcome.linear_iterations = self._snes.getLinearSolveIterations()
        rows(medium.trend)[:] = (velocity - rows(medium.frozen.old_velocity)) / dt
        return self._outcome

    def _evaluate(self, snes: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        """The unknown x is the change of velocity and pressure since the first guess."""
        unknowns, band = self._unknowns, self._unknowns.region
        if self._outcome.iterations > 0:
            self._fill.note(snes.ksp)
            self._jacobian.lift.mult(x, self._flow)
            unknowns.put(self._medium.flow.function, self._start.ravel() + self._flow.array_r)
            self._rheology.update_rate(band)
            self._rheology.update_dual(band)
            self._measure(x, solved=snes.ksp.getConvergedReason() > 0)
            self._respond()
        if not self._outcome.converged:
            self._assemble_residual(band)
        residual.array[:] = unknowns.take(self._residual.function).ravel() * self._weights.array_r

    def _respond(self) -> None:
        """Evaluate the law anew. Its pressure follows the solution, or stays fixed."""
        outcome, rheology, band = self._outcome, self._rheology, self._unknowns.region
        lagged = FIRST_LAGGED_ITERATIONS if self._first else LAGGED_ITERATIONS
        if outcome.iterations < lagged and not outcome.converged:
            rheology.update_conditions(band)
            rheology.update_response(band)
            if self._first:
                rheology.update_drag(band)
                self._weigh()
            return
        rheology.update_response(band)
        if outcome.converged and lagged <= outcome.iterations < self._max_iterations / 2:
            outcome.converged = not rheology.catch_up(band, DRIFT)

    def _linearise(self, snes: PETSc.SNES, x: PETSc.Vec, jacobian: PETSc.Mat, _: PETSc.Mat) -> None:
        self._outcome.iterations += 1
        self._rheology.linearise()
        x.copy(self._last_x)
        needed = FORCE_TOLERANCE * self._tolerance / (snes.getFunctionNorm() or 1)
        snes.ksp.rtol = min(self._loosest, max(needed, LEAST_REDUCTION))
        if self._outcome.iterations > 1:
            self._jacobian.update()
        self._fill.apply(snes.ksp, jacobian)

    def _measure(self, x: PETSc.Vec, solved: bool) -> None:
        """A small update says nothing if the linear solver gave up on it."""
        outcome, grid = self._outcome, self._medium.grid
        step = (x.array_r - self._last_x.array_r).reshape(-1, grid.dim + 1)[:, : grid.dim]
        energy, mass = grid.total((self._mass @ step**2).sum(), self._mass.sum())
        outcome.change = float(np.sqrt(energy / mass)) / self._tolerance if mass else 0.0
        outcome.converged = (
            solved
            and outcome.change < 1
            and self._rheology.overshoot(self._unknowns.region) < OVERSHOOT
        )

    def _judge(self, snes: PETSc.SNES, iteration: int, norms: tuple) -> int:
        reason = PETSc.SNES.ConvergedReason
        return reason.CONVERGED_SNORM_RELATIVE if self._outcome.converged else reason.ITERATING
