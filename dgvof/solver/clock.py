"""Choose the time step."""

import math
from dataclasses import dataclass

from dgvof.case import Case
from dgvof.forms.mixture import GAS
from dgvof.solver.wiring import Terms

#: A step may exceed the one before by this factor.
GROWTH = 1.5
#: The Courant number that the ambient fluid next to the soil may reach, over the soil's.
AMBIENT_COURANT = 10


def ambient_is_idle(case: Case) -> bool:
    """Whether it is too light and thin to act on the soil."""
    lightest = min(body.soil.density for body in case.bodies)
    return case.ambient.density < GAS * lightest and case.ambient.viscosity < 1e-3


@dataclass(frozen=True)
class Clock:
    """The limits on Δt that do not change during a run."""

    courant: float
    fixed_step: float | None
    cell_size: float
    acceleration: float  #: gravity's
    wall_speed: float
    is_loaded: bool  #: by more than gravity, which then does not bound its speed
    ambient_is_idle: bool  #: so that its motion does not disturb a rest
    step_factors: Terms

    @property
    def fall_time(self) -> float:
        """√(h / g)."""
        return math.sqrt(self.cell_size / self.acceleration) if self.acceleration else math.inf

    @property
    def gravity_step(self) -> float:
        """The step that resolves a start from rest, and keeps surface waves stable."""
        return self.courant * self.fall_time / 2

    def step(
        self, turnover: float, soil_turnover: float, last: float | None, is_restless: bool = False
    ) -> float:
        """The longest step allowed after one of length `last`, at these rates of turnover.

        The restless get no long steps at rest: shaken soil, and liquids, on which waves would grow.
        """
        if self.fixed_step:
            return self.fixed_step
        stretch = 1.0
        if last and self.acceleration and not is_restless:
            motion = soil_turnover if self.ambient_is_idle else turnover
            stretch = math.prod(self.step_factors.each(speed=motion * self.fall_time))
        of_ambient = turnover / (AMBIENT_COURANT * stretch)
        rate = max(soil_turnover, of_ambient, self.wall_speed / self.cell_size)
        allowed = min(self.courant / rate if rate else math.inf, self.gravity_step * stretch)
        return min(allowed, GROWTH * last) if last and self.acceleration else allowed

    def inertial_step(self, dt: float) -> float:
        """The Δt that inertia sees. Only resting soil takes a longer step, and creeps regardless.

        The air over it would lose the inertia that keeps the linear systems solvable.
        """
        return dt if self.fixed_step else min(dt, self.gravity_step)

    def fastest_after(self, speed: float, dt: float) -> float:
        """An rms speed that a sound step cannot reach: far beyond that of free fall."""
        if self.is_loaded or self.wall_speed:
            return math.inf
        return 1.2 * speed + 3 * self.acceleration * dt + 1e-9

    def velocity_scale(self, dt: float) -> float:
        """The change of velocity in a step, against which Newton's tolerance is set."""
        by_gravity = self.acceleration * min(dt, self.fall_time / 4) if self.acceleration else 0
        return max(by_gravity, 0.1 * self.wall_speed) or 1.0


def land(dt: float, remaining: float) -> float:
    """The longest step up to dt that divides the remaining time evenly."""
    return remaining / max(1, math.ceil(remaining / dt - 1e-9))
