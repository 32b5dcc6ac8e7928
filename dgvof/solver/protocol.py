"""What a simulation asks of a scheme."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dgvof.forms.momentum import Stress


@dataclass
class Outcome:
    """How a step's nonlinear iteration went."""

    iterations: int = 0
    linear_iterations: int = 0
    converged: bool = False
    change: float = np.inf  #: in the last iteration, over the tolerance


class Scheme(Protocol):
    """A way to advance a `Medium` in time. Every method is collective."""

    #: The stress on faces in the present state.
    stress: Stress
    #: Views of the values on faces that the next step depends on, besides the medium's flux.
    face_state: dict[str, np.ndarray]
    #: The same for single numbers, which a restored state overwrites.
    scalar_state: dict[str, float]

    def start(self) -> None:
        """Complete the initial state, of which only the fraction is given."""

    def turnover(self) -> tuple[float, float]:
        """The largest `fraction.Turnover`: of everything that matters, and of the soil."""

    def advance(self, turnover: float, tolerance: float) -> tuple[Outcome, float]:
        """One step of `medium.dt`. Also returns the volume of soil that left the domain.

        Raises SolverError if the step has failed.
        """

    def refresh(self) -> None:
        """Derive all else from the medium's state."""

    def derived_fields(self) -> dict[str, Callable[[], np.ndarray]]:
        """How to get each cell's `viscosity`, `shear_rate` and `strain`."""

    def destroy(self) -> None:
        """Free the solvers."""
