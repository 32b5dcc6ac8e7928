"""Where Newton's method starts from."""

import numpy as np
import ufl

from dgvof.forms import viscosity
from dgvof.fv.assembly import Sum
from dgvof.fv.fields import test_function
from dgvof.solver.medium import Medium
from dgvof.solver.rheology import Rheology

#: A cell with less soil is air, whose velocity is the wind's until friction grips it.
AIRY = 0.02


class FirstGuess:
    """Calling it continues the last step's trends, and gives the law that flow."""

    def __init__(self, medium: Medium, rheology: Rheology) -> None:
        self._medium, self._rheology, region = medium, rheology, medium.region
        self._trend = medium.carried["trend"]
        self._pressure_trend = medium.carried["pressure_trend"]
        #: How much of the pressure's trend before last came again. In rigid soil it only flickers.
        self.scalars = {"persistence": 0.0}
        self._gripping = region.in_cells((region.dim + 1,))
        mass = medium.frozen.density * region.geometry.volume
        momentum_and_mass = mass * ufl.as_vector([*medium.flow.velocity, 1])
        form = viscosity.gripping(
            region.geometry,
            medium.surface.wetting,
            momentum_and_mass,
            test_function(self._gripping),
        )
        self._sum_gripping = Sum(region, self._gripping, form)

    def __call__(self) -> None:
        medium, rheology, dt = self._medium, self._rheology, float(self._medium.frozen.dt)
        self._old_pressure = medium.flow.pressure.array.copy()
        medium.flow.velocity.array += dt * self._trend.array
        medium.flow.pressure.array += dt * self.scalars["persistence"] * self._pressure_trend.array
        self._calm_gripped_air()
        medium.fit()
        rheology.evaluate(relax=True)

    def learn(self, is_first_step: bool) -> None:
        """Take the trends from the solution. The first step's jump in pressure is none."""
        medium, region, dt = self._medium, self._medium.region, float(self._medium.frozen.dt)
        self._trend.rows[:] = (medium.flow.velocity.rows - medium.frozen.old_velocity.rows) / dt
        if not is_first_step:
            new = (medium.flow.pressure.array - self._old_pressure) / dt
            last = self._pressure_trend.array[: region.owned]
            repeated, whole = region.total(last @ new[: region.owned], last @ last)
            self.scalars["persistence"] = float(np.clip(repeated / (whole or 1), 0, 1))
            self._pressure_trend.array[:] = new

    def _calm_gripped_air(self) -> None:
        """Give air the velocity of what grips it: else the first update would throw it far out."""
        medium, velocity = self._medium, self._medium.flow.velocity.rows
        self._sum_gripping()
        airy = np.flatnonzero((medium.fraction.array < AIRY) & (self._gripping.rows[:, -1] > 0))
        mass = medium.frozen.density.rows[airy] * medium.region.geometry.volume.rows[airy]
        others = self._gripping.rows[airy]
        velocity[airy] = (mass * velocity[airy] + others[:, :-1]) / (mass + others[:, -1:])
