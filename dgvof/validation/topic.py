"""What every comparison with published results consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dgvof.case import Case
from dgvof.inputs.tables import read_table
from dgvof.results.reading import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURED: dict[str, Any] = {"color": "#c8003c", "marker": "o", "markersize": 4, "linestyle": "none"}
FAILS = "FAILS"


@dataclass(frozen=True)
class Check:
    """One row of the table: what dgvof finds, what it should be, and what other programs find."""

    quantity: str
    value: float
    unit: str
    reference: str = ""
    peers: str = ""
    #: The least and the greatest value that agree with the reference. None if it only informs.
    bounds: tuple[float, float] | None = None
    #: Where dgvof is known to miss those: the value that it must not get worse than.
    shortfall: float | None = None

    @property
    def verdict(self) -> str:
        if self.bounds is None:
            return ""
        if self.bounds[0] <= self.value <= self.bounds[1]:
            return "agrees"
        known = [*self.bounds, self.bounds[0] if self.shortfall is None else self.shortfall]
        return "known shortfall" if min(known) <= self.value <= max(known) else FAILS

    def as_text(self) -> list[str]:
        bounds = "{:.4g} to {:.4g}".format(*self.bounds) if self.bounds else ""
        said = self.unit, self.reference, self.peers, bounds, self.verdict
        return [self.quantity, f"{self.value:.4g}", *said]


def near(reference: float, percent: float) -> tuple[float, float]:
    return reference * (1 - percent / 100), reference * (1 + percent / 100)


@dataclass(frozen=True)
class Data:
    """The folder of the published data. They may also lie in two of its subfolders."""

    folder: Path

    def path(self, name: str) -> Path:
        places = [self.folder / part / name for part in ("", "reference", "inputs", "../inputs")]
        return next(filter(Path.exists, places), places[0])

    def table(self, name: str, columns: int) -> np.ndarray:
        return read_table(self.path(name), columns)


@dataclass(frozen=True)
class Evidence:
    """A topic's finished runs by name, and the published data."""

    runs: Mapping[str, Results]
    data: Data
    #: In place of the runs, the contents of each safety.json.
    records: Mapping[str, dict[str, Any]]


@dataclass(frozen=True)
class Topic:
    """`cases(quick, data)` names the runs; `judge` draws them, and returns its checks."""

    cases: Callable[[bool, Data], dict[str, Case]]
    judge: "Callable[[Evidence, Figure], list[Check]]"
    files: tuple[str, ...] = ()  #: the published data that it needs
    source: str = ""  #: where to get those
    study: Literal["run", "safety"] = "run"


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def percent_off(value: float, reference: float) -> float:
    return 100 * (value / reference - 1)


def travel(results: Results) -> float:
    """Of the centroid, along x."""
    return results.output()["centroid"][0] - results.output(0)["centroid"][0]


def front(results: Results, t: float | None = None) -> float:
    return results.output(t)["front"] or np.nan
