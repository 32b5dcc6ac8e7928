"""Will it fail? The factor of safety of a case's soil at rest, by strength reduction."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

from mpi4py import MPI

from dgvof.case import Case
from dgvof.measures.cells import Cells
from dgvof.results import vtu
from dgvof.runtime.notices import kept_notices, notice
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import counted, shown
from dgvof.solver.simulation import Simulation
from dgvof.studies.common import mesh_size, try_drawing
from dgvof.studies.records import Folder, study_folder, write_record
from dgvof.studies.safety import mechanism
from dgvof.studies.safety.reduction import LEAST, MOST, Reduction
from dgvof.studies.safety.search import search
from dgvof.studies.safety.trials import Trial, Trials, case_for_trials
from dgvof.time_loop import as_case

FILES = (mechanism.FIELDS, mechanism.SERIES, mechanism.PICTURE)
#: A slide of fewer cells' depth is not resolved.
RESOLVED = 5


@dataclass(frozen=True)
class Safety:
    """The answer of `factor_of_safety`."""

    factor: float  #: infinite if the soil cannot fail, and 0 if it cannot stand
    converged: bool
    folder: Path
    trials: list[Trial] = field(repr=False)

    @property
    def verdict(self) -> str:
        if math.isinf(self.factor):
            return "cannot fail"
        return "stands" if self.factor >= 1 else "fails" if self.factor else "cannot stand"


def factor_of_safety(
    case: Case | str | Path,
    out: Folder = None,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
    overwrite: bool = False,
    quiet: bool = False,
) -> Safety:
    """The factor by which the strength must be divided for the soil to start moving. Collective.

    safety.json and the failure mechanism go to `out`, by default results/NAME-safety.
    """
    case, speaks = as_case(case, comm), comm.rank == 0 and not quiet
    with study_folder(comm, "safety", case.name, out, FILES, overwrite) as folder:
        dimension, cells = mesh_size(case, comm)
        reduction = on_root(comm, Reduction, case, dimension)
        with Simulation(case_for_trials(case, dimension, cells), comm=comm) as simulation:
            if speaks:
                size = f"{counted(cells, 'cell')} on {counted(comm.size, 'rank')}"
                print(f"{case.name}: {size}, dividing {reduction.divides} by F", flush=True)
            trials, done = Trials(simulation, reduction), []

            def attempt(factor: float) -> Trial:
                done.append(trials(factor))
                if speaks:
                    print(_progress(done[-1]), flush=True)
                return done[-1]

            safety = Safety(*search(attempt), folder, done)
            mechanism.write_fields(folder, Cells.of(simulation.domain), trials.mechanism)
        on_root(comm, _conclude, safety, case, dimension, reduction.divides, quiet)
    return safety


def _progress(trial: Trial) -> str:
    motion = f"accelerates at {trial.acceleration:.2g} g" if trial.excess else "still"
    missed = "" if trial.converged else ", unconverged"
    return f"  F = {trial.factor:<7.4g} {motion} ({counted(trial.iterations, 'iteration')}{missed})"


def _conclude(safety: Safety, case: Case, dimension: int, divides: str, quiet: bool) -> None:
    folder = safety.folder
    vtu.write_series(folder / mechanism.FIELDS, [0.0])
    fields = vtu.read_frame(folder / mechanism.FIELDS, 0)
    depth, cells = mechanism.slide_depth(fields) or (None, math.inf)
    warnings = kept_notices()
    if not safety.converged:
        warnings.append("the search did not converge, so the factor is only an estimate.")
    if cells < RESOLVED and safety.factor:
        warnings.append(
            f"the slide is only {counted(round(cells), 'cell')} deep, so the factor may be too "
            "high: refine the mesh. Only soil without cohesion slides in such a skin on any mesh."
        )
    record = {
        "name": case.name,
        "factor_of_safety": None if math.isinf(safety.factor) else safety.factor,
        "verdict": safety.verdict,
        "divides": divides,
        "converged": safety.converged,
        "slide_depth": depth,
        "warnings": warnings,
        "trials": [asdict(trial) for trial in safety.trials],
    }
    write_record(folder, "safety", record)
    picture = folder / mechanism.PICTURE
    picture.unlink(missing_ok=True)
    if case.output.plots:
        answer = f"F = {safety.factor:.3g}" if 0 < safety.factor < math.inf else safety.verdict
        view = dimension, case.mesh.axisymmetric, f"{case.name}: {answer}"
        try_drawing(mechanism.draw, fields, *view, picture)
    if not quiet:
        for warning in warnings:
            notice(warning)
        print(f"{_answer(safety)}\nResults are in {shown(folder)}", flush=True)


def _answer(safety: Safety) -> str:
    return {
        "cannot fail": f"The soil cannot fail: it is still with its strength divided by {MOST:g}.",
        "stands": f"Factor of safety {safety.factor:.3f}: the soil stands.",
        "fails": f"Factor of safety {safety.factor:.3f}: the soil fails under its own weight.",
        "cannot stand": f"The soil cannot stand at all: it moves even at a factor of {LEAST:g}.",
    }[safety.verdict]
