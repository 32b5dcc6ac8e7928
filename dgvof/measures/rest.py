"""Whether the soil has stopped."""

import math
from typing import TypedDict

#: Its rms speed must stay below this share of its peak, or of √(g h) if it has hardly moved.
OF_PEAK, OF_FALL = 0.02, 1e-3
#: For this share of the run so far, and for this many √(h / g): it may only be turning back.
WAIT, LEAST_WAIT = 0.05, 3


class Rest(TypedDict):
    peak_speed: float
    #: The time since which it has been slow and has not gathered speed, and its speed then.
    since: tuple[float, float] | None
    reached: bool


def unrest() -> Rest:
    return Rest(peak_speed=0.0, since=None, reached=False)


def followed(rest: Rest, t: float, speed: float, depth: float, gravity: float) -> Rest:
    """The verdict once the soil, which was that deep at first, has had this rms speed at t."""
    peak, since = max(rest["peak_speed"], speed), rest["since"]
    if speed > max(OF_PEAK * peak, OF_FALL * math.sqrt(gravity * depth)):
        return Rest(peak_speed=peak, since=None, reached=False)
    if since is None or speed > 1.1 * since[1]:
        since = t, speed
    wait = max(WAIT * t, LEAST_WAIT * math.sqrt(depth / gravity) if gravity else 0)
    return Rest(peak_speed=peak, since=since, reached=t - since[0] >= wait)
