"""Choose the time step."""

import math
from dataclasses import dataclass

#: Soil counts as resting below this share of √(g h), the speed of a fall through a cell.
REST = 0.01
#: At rest a step may be this many times the limit that gravity sets.
LONGEST = 100
#: A step may exceed the one before by this factor.
GROWTH = 1.5
#: The Courant number that the ambient fluid next to the soil may reach, over the soil's.
AMBIENT_COURANT = 10


@dataclass(frozen=True)
class Clock:
    """The limits on Δt that do not change during a run."""

    courant: float
    fixed_step: float | None
    cell_size: float
    acceleration: float  #: the most that gravity and other loads can give
    wall_speed: float

    @property
    def fall_time(self) -> float:
        """√(h / g)."""
        return math.sqrt(self.cell_size / self.acceleration) if self.acceleration else math.inf

    @property
    def gravity_step(self) -> float:
        """The step that resolves a start from rest, and keeps surface waves stable."""
        return self.courant * self.fall_time / 2

    def step(self, turnover: float, soil_turnover: float, last: float | None) -> float:
        """The longest step allowed after one of length `last`, at these rates of turnover."""
        if self.fixed_step:
            return self.fixed_step
        rate = max(soil_turnover, turnover / AMBIENT_COURANT, self.wall_speed / self.cell_size)
        allowed = self.courant / rate if rate else math.inf
        if last is None or not self.acceleration:
            return min(allowed, self.gravity_step)
        stillness = REST / max(soil_turnover * self.fall_time, REST / LONGEST)
        return min(allowed, GROWTH * last, self.gravity_step * max(1, stillness))

    def velocity_scale(self, dt: float) -> float:
        """The change of velocity in a step, against which Newton's tolerance is set."""
        by_gravity = self.acceleration * min(dt, self.fall_time / 4) if self.acceleration else 0
        return max(by_gravity, 0.1 * self.wall_speed) or 1.0


def land(dt: float, remaining: float) -> float:
    """The longest step up to dt that divides the remaining time evenly."""
    return remaining / max(1, math.ceil(remaining / dt - 1e-9))
