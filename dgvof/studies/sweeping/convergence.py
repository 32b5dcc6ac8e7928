"""The observed order of convergence, where a sweep varies the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from dgvof.case.overrides import number_for
from dgvof.studies.sweeping.table import Run, describe

KEYS = {"mesh.cells", "mesh.cell_size"}
QUANTITIES = ("travel", "run_out", "max_depth")
#: The orders that are believed.
LEAST, MOST = 0.05, 8.0


@dataclass(frozen=True)
class Convergence:
    """Richardson's extrapolation of one quantity from the three finest grids."""

    values: dict[str, Any]  #: of the other keys
    quantity: str
    order: float | None  #: None if the three do not approach a limit
    limit: float | None

    def __str__(self) -> str:
        subject = f"{self.quantity} at {describe(self.values)}" if self.values else self.quantity
        if self.order is None:
            return f"{subject}: no observed order, as the finest grids do not approach a limit."
        return f"{subject}: observed order {self.order:.2f}, extrapolates to {self.limit:.4g} m."


def study(runs: Sequence[Run]) -> list[Convergence]:
    """For each combination of the other keys that has finished on three grids."""
    families: dict[str, list[Run]] = {}
    for run in runs:
        if KEYS & run.values.keys() and not run.failure:
            families.setdefault(repr(_others(run)), []).append(run)
    found = []
    for family in families.values():
        finest = sorted(family, key=_cell_size)[:3]
        for quantity in QUANTITIES:
            values = [getattr(run, quantity) for run in finest]
            if len(values) == 3 and None not in values:
                estimate = extrapolate([_cell_size(run) for run in finest], values)
                found.append(Convergence(_others(finest[0]), quantity, *estimate))
    return found


def extrapolate(
    sizes: Sequence[float], values: Sequence[float]
) -> tuple[float, float] | tuple[None, None]:
    """The order p and the limit of value = limit + A size^p, through three points, finest first."""
    h, (near, far) = np.divide(sizes, sizes[0]), np.diff(values)

    def mismatch(order: float) -> float:
        return far * (h[1] ** order - 1) / (h[2] ** order - h[1] ** order) - near

    if not (1 < h[1] < h[2] and mismatch(LEAST) * mismatch(MOST) < 0):
        return None, None
    order = brentq(mismatch, LEAST, MOST)
    return order, float(values[0] - near / (h[1] ** order - 1))


def _cell_size(run: Run) -> float:
    if cells := run.values.get("mesh.cells"):
        return float(np.prod(cells) ** (-1 / len(cells)))
    return number_for("mesh.cell_size", run.values["mesh.cell_size"])


def _others(run: Run) -> dict[str, Any]:
    return {key: value for key, value in run.values.items() if key not in KEYS}
