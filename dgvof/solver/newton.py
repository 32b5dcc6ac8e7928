"""Velocity and pressure in the band, coupled, by the primal-dual Newton method."""

import numpy as np
import ufl
from petsc4py import PETSc

from dgvof.forms import continuity, momentum
from dgvof.fv.assembly import Sum
from dgvof.fv.fields import test_function
from dgvof.fv.unknowns import Unknowns
from dgvof.solver.guess import FirstGuess
from dgvof.solver.linear.system import FlowSystem
from dgvof.solver.medium import Medium
from dgvof.solver.protocol import Outcome
from dgvof.solver.rheology import Rheology

#: Iterations in which the law's pressure follows the solution. Differentiating it makes the
#: problem ill-posed, and never fixing it stalls Newton.
LAGGED_ITERATIONS = 4
#: The same for the first step, which has no good guess. The Rhie-Chow coefficient then follows too.
FIRST_LAGGED_ITERATIONS = 12
#: Nor does it follow an iterate with more `Rheology.overshoot`. Its pressure is wild, and would
#: give the next a strength that is wilder still.
WILD = 1.0
#: A pressure that was fixed during a passing spike is renewed if that changes the stress by more.
DRIFT = 0.03
#: The same in the second half of the iterations allowed, when renewing may keep a step from ending.
LATE_DRIFT = 0.3
#: The largest `Rheology.overshoot` of a converged step. Soil at rest is so viscous that its
#: velocity hardly changes, however wrong its stress: without this test a collapse starts late.
OVERSHOOT = 0.02
#: The same in a trial of stability. A thin slide is little of the whole, and would seem to stand.
TRIAL_OVERSHOOT = 0.002
#: A linear solve may leave a force that would change the soil's velocity by this many tolerances.
#: A relative test alone leaves rigid soil a pressure that is far off, and the law reads that.
FORCE_TOLERANCE = 10
#: But it need not reduce the residual further than this.
LEAST_REDUCTION = 1e-6
#: On this few cells it always does. A short periodic layer would amplify what is left.
SMALL = 500
#: From this iteration on, an update that undoes the one before is halved: one whose cosine with it
#: is below the first number, unless it has shrunk to the second.
DAMPED_FROM, REVERSAL = 4, (-0.7, 0.5)


class NewtonStep:
    """Momentum and continuity, as one system for PETSc's SNES."""

    def __init__(self, medium: Medium, rheology: Rheology) -> None:
        self._medium, self._rheology = medium, rheology
        self._max_iterations = medium.case.numerics.max_iterations
        self._most_overshoot = TRIAL_OVERSHOOT if medium.at_rest else OVERSHOOT
        region, flow, frozen = medium.region, medium.flow, medium.frozen
        geometry, self._primal = region.geometry, (flow.velocity, flow.pressure)
        self.residual = region.in_cells((region.dim + 1,))
        w, q = test_function(self._primal)

        def residual(stress: momentum.Stress) -> ufl.Form:
            return momentum.residual(geometry, flow, frozen, stress, w) + continuity.residual(
                geometry, flow, frozen, rheology.stiffness, medium.sides.anchor, q
            )

        response = rheology.response
        self.sum_residual = Sum(region, self.residual, residual(response.stress), shared=False)
        self.system = FlowSystem(medium, residual(response.tangent), rheology.drag)
        self.guess = FirstGuess(medium, rheology)
        self._last_step = np.empty(0)
        self.unknowns, self._moves = Unknowns(region), -1

    @property
    def is_first(self) -> bool:
        return float(self._medium.time) == float(self._medium.dt)

    def __call__(self, tolerance: float, offset: np.ndarray | float = 0.0) -> Outcome:
        """Iterate until the mass-weighted rms change of velocity is below the tolerance.

        `offset` is added to the residual of the owned cells.
        """
        medium, region = self._medium, self._medium.region
        self._tolerance, self._offset, self._outcome = tolerance, offset, Outcome()
        self._mass, self._is_stale = medium.masses(), False
        self._start = np.hstack([field.rows[: region.owned] for field in self._primal])
        self.system.weigh()
        if self._moves != region.moves:
            self._set_up()
        self._x.zeroEntries()
        self._snes.solve(None, self._x)
        self._outcome.linear_iterations = self._snes.getLinearSolveIterations()
        return self._outcome

    def _set_up(self) -> None:
        unknowns, size = self.unknowns, self.residual.width
        unknowns.destroy()
        self._moves = unknowns.region.moves
        self._x = unknowns.vector(size)
        self._snes = snes = unknowns.own(PETSc.SNES().create(unknowns.comm))
        snes.setOptionsPrefix("flow_")
        snes.setFunction(self._evaluate, unknowns.vector(size))
        snes.setJacobian(self._linearise, *self.system.set_up(unknowns))
        snes.setConvergenceTest(self._judge)
        snes.setTolerances(max_it=self._max_iterations)
        snes.setFromOptions()
        snes.setLineSearchPreCheck(self._amend)
        self.system.add_coarse_levels(snes.ksp)
        is_small = unknowns.region.size <= SMALL
        self._loosest = min(snes.ksp.rtol, LEAST_REDUCTION) if is_small else snes.ksp.rtol

    def _evaluate(self, snes: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        """The unknown x is the change of velocity and pressure since the first guess."""
        medium, region, outcome = self._medium, self._medium.region, self._outcome
        if outcome.iterations > 0:
            primal = self._start + x.array_r.reshape(self._start.shape)
            medium.flow.velocity.rows[: region.owned] = primal[:, :-1]
            medium.flow.pressure.rows[: region.owned] = primal[:, -1:]
            region.share(*self._primal)
            medium.fit()
            self._rheology.follow_update()
            # A small update says nothing if the linear solver gave up on it.
            overshoot = self._rheology.overshoot()
            outcome.converged = (
                self._is_solved and outcome.change < 1 and overshoot < self._most_overshoot
            )
            self._respond(is_wild=overshoot > WILD and not self.is_first)
        if not outcome.converged:
            self.sum_residual()
        rows = self.residual.rows[: region.owned] + self._offset
        residual.array[:] = rows.ravel() * self.system.weights

    def _respond(self, is_wild: bool) -> None:
        """Evaluate the law anew. Its pressure follows the solution, or stays fixed."""
        outcome, rheology = self._outcome, self._rheology
        lagged = FIRST_LAGGED_ITERATIONS if self.is_first else LAGGED_ITERATIONS
        if outcome.iterations < lagged and not (outcome.converged or is_wild):
            self._is_stale = False
            rheology.follow_pressure()
            if self.is_first:
                rheology.update_drag()
                self.system.weigh()
            return
        rheology.update_response()
        self._is_stale |= is_wild or self.is_first or lagged <= outcome.iterations
        if outcome.converged and self._is_stale:
            is_late = outcome.iterations >= self._max_iterations / 2
            outcome.converged = not rheology.catch_up(LATE_DRIFT if is_late else DRIFT)

    def _linearise(self, snes: PETSc.SNES, x: PETSc.Vec, jacobian: PETSc.Mat, _: PETSc.Mat) -> None:
        self._outcome.iterations += 1
        needed = FORCE_TOLERANCE * self._tolerance / (snes.getFunctionNorm() or 1)
        snes.ksp.rtol = min(self._loosest, max(needed, LEAST_REDUCTION))
        self.system.update()

    def _amend(self, x: PETSc.Vec, update: PETSc.Vec) -> bool:
        """Rescue Newton's update if the linear solver gave up, and damp it. True if it changed."""
        gave_up, residual = self._snes.ksp.getConvergedReason() < 0, self._snes.getFunction()[0]
        rescued = gave_up and self.system.rescue(
            self.unknowns, self.system.weights, residual, update
        )
        self._is_solved = rescued or not gave_up
        return self._damp(update) or rescued

    def _damp(self, update: PETSc.Vec) -> bool:
        """Measure Newton's update. Rigid soil can swing between two states, which halving ends."""
        outcome, mass = self._outcome, self._mass
        step = update.array_r.reshape(self._start.shape)[:, :-1].copy()
        last = self._last_step if outcome.iterations > 1 else step
        products = ((mass @ (a * b)).sum() for a, b in ((step, step), (step, last), (last, last)))
        now, both, before, whole = self._medium.region.total(*products, mass.sum())
        outcome.change = float(np.sqrt(now / whole)) / self._tolerance if whole else 0.0
        cosine, shrunk = REVERSAL
        reverses = both < cosine * np.sqrt(now * before) and now > shrunk**2 * before
        self._last_step = step
        if reverses and outcome.iterations >= DAMPED_FROM:
            update.scale(0.5)
            return True
        return False

    def _judge(self, snes: PETSc.SNES, iteration: int, norms: tuple) -> int:
        reason = PETSc.SNES.ConvergedReason
        return reason.CONVERGED_SNORM_RELATIVE if self._outcome.converged else reason.ITERATING
