"""What every comparison with published results consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dgvof.case import Case
from dgvof.inputs.tables import read_table
from dgvof.results.reading import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURED: dict[str, Any] = {"color": "#c8003c", "marker": "o", "markersize": 4, "linestyle": "none"}


@dataclass(frozen=True)
class Check:
    """One row of the table. Without a target, the value is only reported."""

    quantity: str
    value: float
    unit: str
    target: float | None = None  #: that the value's size must not exceed

    @property
    def verdict(self) -> str:
        if self.target is None:
            return ""
        return "met" if abs(self.value) <= self.target else "MISSED"


@dataclass(frozen=True)
class Evidence:
    """A topic's finished runs by name, and the folder of the published data."""

    runs: Mapping[str, Results]
    data: Path

    def table(self, file: str, columns: int) -> np.ndarray:
        return read_table(self.data / file, columns)


@dataclass(frozen=True)
class Topic:
    """`cases(quick)` names the runs, and `judge` draws them on a figure and returns its checks."""

    cases: Callable[[bool], dict[str, Case]]
    judge: "Callable[[Evidence, Figure], list[Check]]"
    files: tuple[str, ...] = ()  #: the published data that it needs


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def percent_off(value: float, reference: float) -> float:
    return 100 * (value / reference - 1)


def travel(results: Results) -> float:
    """Of the centroid, along x."""
    return results.output()["centroid"][0] - results.output(0)["centroid"][0]


def front(results: Results, t: float | None = None) -> float:
    return results.output(t)["front"] or np.nan
