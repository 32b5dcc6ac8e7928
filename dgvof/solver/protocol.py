"""What a simulation asks of a scheme."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dgvof.forms.operators import FaceTerm

#: The fields that a scheme works out on request.
DERIVED = ("viscosity", "shear_rate", "strain")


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
    stress: FaceTerm
    #: Numbers that the next step depends on, which start at 0. A restored state overwrites them.
    scalar_state: dict[str, float]

    def start(self) -> None:
        """Complete the initial state, of which only the fraction is given."""

    def advance(self, turnover: float, tolerance: float) -> tuple[Outcome, float]:
        """One step of `medium.dt`. Also returns the volume of soil that left the domain.

        Raises SolverError if the step has failed.
        """

    def refresh(self) -> None:
        """Derive all else from the carried fields."""

    def derived_fields(self) -> dict[str, Callable[[], np.ndarray]]:
        """How to get each of DERIVED in the region's cells."""

    def destroy(self) -> None:
        """Free the solvers."""
