"""Where Newton's method starts from."""

from functools import partial

import numpy as np
import ufl

from dgvof.forms import viscosity
from dgvof.forms.momentum import Flow, Frozen
from dgvof.forms.surface import Surface
from dgvof.fv import derived
from dgvof.fv.assembly import Pointwise
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.solver.parts import Previous
from dgvof.solver.state import State


class FirstGuess:
    """Calling it continues the last step's trends."""

    def __init__(
        self,
        region: Region,
        state: State,
        flow: Flow,
        frozen: Frozen,
        surface: Surface,
        previous: Previous,
        trend: Field,
        pressure_trend: Field,
    ) -> None:
        self._region, self._flow, self._frozen = region, flow, frozen
        self._trend, self._pressure_trend = trend, pressure_trend
        self._old_pressure, self._numbers = previous.of(flow.pressure), state.numbers
        # How much of the pressure's trend before last came again. In rigid soil it only flickers.
        self._numbers["persistence"] = 0.0
        v, mass = flow.velocity, frozen.density * region.geometry.volume
        form = partial(viscosity.gripping, region.geometry, surface.apertures, v, mass)
        gripping = derived.summed(region, ufl.zero(region.dim + 1), form)
        # Else the first update would throw such air far out.
        self._grip = Pointwise(region, v, viscosity.gripped(surface.fraction, v, mass, gripping))

    def __call__(self) -> None:
        dt = float(self._frozen.dt)
        self._flow.velocity.add(dt * self._trend.rows)
        self._flow.pressure.add(dt * self._numbers["persistence"] * self._pressure_trend.rows)
        self._grip()

    def learn(self, is_first_step: bool) -> None:
        """Take the trends from the solution. The first step's jump in pressure is none."""
        region, flow, dt = self._region, self._flow, float(self._frozen.dt)
        self._trend.set((flow.velocity.rows - self._frozen.old_velocity.rows) / dt)
        if not is_first_step:
            new = (flow.pressure.array - self._old_pressure.array) / dt
            last = self._pressure_trend.array[: region.owned]
            repeated, whole = region.total(last @ new[: region.owned], last @ last)
            self._numbers["persistence"] = float(np.clip(repeated / (whole or 1), 0, 1))
            self._pressure_trend.set(new)
