"""The stress that elastic soil has under its loads, before anything has moved."""

from dgvof.case import Case
from dgvof.forms.momentum import Frozen
from dgvof.fv.fields import Constant
from dgvof.fv.region import Region
from dgvof.runtime.notices import notice
from dgvof.solver.clock import Clock
from dgvof.solver.driving import Drive
from dgvof.solver.elasticity import StressUpdate
from dgvof.solver.flow import rms
from dgvof.solver.newton import FlowStep
from dgvof.solver.parts import Attempt, Previous
from dgvof.solver.state import State

#: A round is made so stiff that it leaves about the inverse of this of the unbalanced load.
STIFFNESS = 30
#: It ends when a round changes the rms acceleration by less than this share of the loads'.
BALANCED, MOST_ROUNDS = 1e-4, 50


def settle(
    case: Case,
    region: Region,
    state: State,
    frozen: Frozen,
    previous: Previous,
    drive: Drive,
    flow_step: FlowStep,
    stress_update: StressUpdate,
    frequency: Constant,
    dt: Constant,
    clock: Clock,
) -> None:
    """Dynamic relaxation: steps from rest that keep their stress, but not their motion.

    Soil that cannot stand ends at its strength, with the acceleration with which it will fail.
    """
    if not clock.acceleration:
        return
    fields, step, omega = state.fields, clock.gravity_step, float(frequency)
    frozen.dt.set(step)
    dt.set(max(STIFFNESS / (omega**2 * step), 1 / omega))
    tolerance, last = case.numerics.tolerance * clock.velocity_scale(step), 1.0
    drive.share.set(0)
    for _ in range(MOST_ROUNDS):
        previous.keep()
        flow_step(attempt := Attempt(step, True, 0, tolerance))
        stress_update(attempt)
        unbalanced = rms(region, frozen, fields["velocity"].rows) / (clock.acceleration * step)
        for name in ("velocity", "trend"):
            fields[name].set(0)
        if attempt.converged and abs(unbalanced - last) < BALANCED:
            break
        last = unbalanced
    else:
        cause = f"the stress had not settled after {MOST_ROUNDS} rounds, so the start may jolt"
        notice(f"{case.source}: time.geostatic: {cause}.", region.comm)
    drive.share.set(1)
