"""Keeps a results folder up to date with a simulation."""

from __future__ import annotations

import copy
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

import dolfinx
import numpy as np
from petsc4py import PETSc

from dgvof.errors import InputError, SolverError, Stopped
from dgvof.measures.cells import Cells
from dgvof.measures.gauge import Gauge
from dgvof.results import checkpoint, history, provenance, upkeep
from dgvof.results.frames import write_frame
from dgvof.results.resume import Resumption
from dgvof.results.summary import FORMAT, Restart, Summary
from dgvof.runtime.parallel import on_root
from dgvof.version import __version__

if TYPE_CHECKING:
    from dgvof.solver.simulation import Simulation, Step


class Recorder:
    """Takes a simulation at t = 0, restores it if it resumes, and records it from there.

    All methods are collective, and every rank holds the same `summary`.
    """

    def __init__(
        self, simulation: Simulation, folder: Path, resumption: Resumption | None, started: float
    ) -> None:
        self._simulation, self._comm, self._folder = simulation, simulation.comm, folder
        self._cells = Cells.of(simulation.domain)
        self._gauge = Gauge(simulation, self._cells)
        self.latest = self._gauge.read()
        self.summary = on_root(self._comm, self._first_summary)
        if resumption:
            self._resume(resumption)
        self._started = started - self.summary["wall_seconds"]
        self.has_unsaved_steps = False

    def __enter__(self) -> Self:
        case, columns = self._simulation.case, self._gauge.columns
        if self.summary["outputs"]:
            on_root(self._comm, upkeep.roll_back, self._folder, self.summary, case)
        else:
            bed = self._comm.gather(np.column_stack([columns.positions, columns.bed]))
            on_root(self._comm, upkeep.start, self._folder, self.summary, case, self.latest, bed)
        return self

    def times_to_come(self) -> list[float]:
        """The output times that are neither written nor passed."""
        written = [output["t"] for output in self.summary["outputs"][-1:]]
        wanted = self._simulation.case.time.output_times()
        return [t for t in wanted if t >= self._simulation.time and t not in written]

    def add_step(self, step: Step) -> None:
        summary, latest = self.summary, self._gauge.read()
        on_root(self._comm, history.add, self._folder, step, latest)
        summary["steps"] += 1
        summary["nonlinear_iterations"] += int(step.iterations)
        summary["linear_iterations"] += int(step.linear_iterations)
        summary["unconverged_steps"] += not step.converged
        summary["retries"] += int(step.retries)
        summary["t"], summary["volume_error"] = latest["t"], latest["volume_error"]
        summary["fraction_min"] = min(summary["fraction_min"], latest["fraction_min"])
        summary["fraction_max"] = max(summary["fraction_max"], latest["fraction_max"])
        self.latest, self.has_unsaved_steps = latest, True

    def add_output(self) -> None:
        frame = len(self.summary["outputs"])
        write_frame(self._folder, frame, self._simulation, self._cells, self._gauge.columns)
        self.summary["outputs"].append(self.latest)
        on_root(self._comm, upkeep.publish, self._folder, self._timed_summary())

    def add_checkpoint(self) -> None:
        if self.has_unsaved_steps:
            checkpoint.save(self._folder, self._simulation, self._timed_summary())
            on_root(self._comm, upkeep.publish, self._folder, self.summary)
            self.has_unsaved_steps = False

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        # Closing is collective, and any other error may have struck this rank alone.
        if self._comm.size == 1 or isinstance(error, InputError | SolverError | Stopped | None):
            self._gauge.columns.close()
        summary = self._timed_summary()
        if error is None:
            summary["status"] = "finished"
            on_root(self._comm, upkeep.close, self._folder, summary)
            return
        summary["status"] = "stopped" if isinstance(error, Stopped) else "failed"
        summary["reason"] = str(error) or type(error).__name__
        # The error may be this rank's alone, so nothing here waits for the others.
        if self._comm.rank == 0:
            with suppress(InputError):  # the first failure is the one to report
                upkeep.close(self._folder, summary)

    def _timed_summary(self) -> Summary:
        self.summary["wall_seconds"] = round(time.monotonic() - self._started, 3)
        return self.summary

    def _resume(self, resumption: Resumption) -> None:
        if resumption.checkpoint:
            checkpoint.restore(resumption.checkpoint, self._simulation)
            self.latest = self._gauge.read()
            now, self.summary = self.summary, copy.deepcopy(resumption.checkpoint.summary)
            self.summary["version"], self.summary["versions"] = now["version"], now["versions"]
            self.summary["ranks"], self.summary["case_files"] = now["ranks"], now["case_files"]
        restart = Restart(
            t=self.summary["t"],
            steps=self.summary["steps"],
            ranks=self._comm.size,
            version=__version__,
            date=self._comm.bcast(datetime.now(UTC).isoformat(timespec="seconds")),
        )
        self.summary["restarts"] = [*resumption.restarts, restart]

    def _first_summary(self) -> Summary:
        case, dimension = self._simulation.case, self._cells.dim
        petsc = ".".join(map(str, PETSc.Sys.getVersion()))
        return Summary(
            format=FORMAT,
            name=case.name,
            status="running",
            reason=None,
            version=__version__,
            versions={"dgvof": __version__, "dolfinx": dolfinx.__version__, "petsc": petsc},
            ranks=self._comm.size,
            cells=self._cells.mesh.topology.index_map(dimension).size_global,
            dimension=dimension,
            axisymmetric=case.mesh.axisymmetric,
            t=0.0,
            steps=0,
            nonlinear_iterations=0,
            linear_iterations=0,
            unconverged_steps=0,
            retries=0,
            wall_seconds=0.0,
            volume_error=0.0,
            fraction_min=self.latest["fraction_min"],
            fraction_max=self.latest["fraction_max"],
            fields="fields.pvd" if case.output.fields else None,
            outputs=[],
            restarts=[],
            case_files=[place for _, place in provenance.copies(case).values()],
            setup=provenance.setup_of(case),
        )
