"""The runs of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.case.units import with_unit
from dgvof.errors import InputError, SolverError, Stopped
from dgvof.results.misfit import Quantity, deviations, misfit, stated
from dgvof.runtime.parallel import on_root
from dgvof.runtime.signals import Watch
from dgvof.studies.fitting.search import OutOfRuns
from dgvof.time_loop import simulate

RUNS = "runs"
Ranges = Mapping[str, tuple[float, float]]
#: The name of what was measured, its points or polygons, and what they are.
Target = tuple[str, Any, Quantity]


@dataclass(frozen=True)
class Attempt:
    """One run of a fit."""

    parameters: dict[str, float]
    folder: str  #: within the fit's
    misfit: float | None = None  #: None if it failed
    unconverged_steps: int = 0


class Attempts:
    """Runs a case at shares of its parameters' ranges."""

    def __init__(
        self,
        case: Case,
        ranges: Ranges,
        target: Target,
        folder: Path,
        watch: Watch,
        comm: MPI.Comm,
    ) -> None:
        self._case = case.replace({"output.plots": False, "output.fields": False})
        self._ranges, self._target, self._folder = ranges, target, folder
        self._watch, self._comm = watch, comm
        self.done: list[Attempt] = []
        #: Of the errors, in metres; and how many there are.
        self.least_rms, self._count = np.inf, 0

    @property
    def best(self) -> Attempt:
        return min(self.done, key=lambda run: np.inf if run.misfit is None else run.misfit)

    def errors(self, shares: np.ndarray, budget: int, quiet: bool) -> np.ndarray:
        """At each measured point; NaN if the run fails, unless it is the first. Collective."""
        if len(self.done) >= budget:
            raise OutOfRuns
        low, high = np.transpose(list(self._ranges.values()))
        values = dict(zip(self._ranges, (low + shares * (high - low)).tolist(), strict=True))
        name = f"{RUNS}/{len(self.done) + 1}"
        try:
            errors, *verdict = self._run(values, self._folder / name)
            run, self._count = Attempt(values, name, *verdict), len(errors)
            self.least_rms = min(self.least_rms, np.sqrt(np.mean(errors**2)))
        except SolverError:
            if not self.done:
                raise
            errors, run = np.full(self._count, np.nan), Attempt(values, name)
        self.done.append(run)
        if self._comm.rank == 0 and not quiet:
            outcome = "failed" if run.misfit is None else stated(run.misfit, self._target[2])
            print(f"  {len(self.done):2}  {spelt(values)}: {outcome}", flush=True)
        return errors

    def _run(self, values: dict[str, float], folder: Path) -> tuple[Any, ...]:
        """The errors, the misfit, and the unconverged steps."""
        comm, (source, points, quantity) = self._comm, self._target
        try:
            self._watch.stop_if_signalled()
            case = self._case.replace(values)
            results = simulate(case, folder, comm=comm, overwrite=True, quiet=True)
        except Stopped as error:
            so_far = f" The best so far is {spelt(self.best.parameters)}." if self.done else ""
            raise Stopped(f"{error.reason}.{so_far}") from None
        try:
            errors = on_root(comm, deviations, results, points, None, quantity)
        except InputError as error:
            if self.done:  # the points are sound, so it is this run that has no failure line
                raise SolverError(str(error)) from None
            raise InputError(f"{source}: {error}") from None
        overall = on_root(comm, misfit, results, points, None, quantity)
        return errors, overall, results.summary["unconverged_steps"]


def spelt(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{key} = {with_unit(key, value)}" for key, value in parameters.items())
