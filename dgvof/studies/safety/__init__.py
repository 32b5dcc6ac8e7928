"""Will it fail? The factor of safety of a case's soil at rest, by strength reduction."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError, SolverError
from dgvof.law.loading import find_law
from dgvof.law.wording import described
from dgvof.results import vtu
from dgvof.runtime.notices import kept_notices, muted, notice
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import counted, shown
from dgvof.studies.common import try_drawing, try_reporting
from dgvof.studies.records import Folder, repeating, study_folder, write_record
from dgvof.studies.safety import mechanism
from dgvof.studies.safety.analysis import Analysis, analyse, second_mesh
from dgvof.studies.safety.reduction import LEAST, MOST
from dgvof.studies.safety.trials import Trial
from dgvof.time_loop import as_case

FILES = (mechanism.FIELDS, mechanism.SERIES, mechanism.PICTURE)
#: A slide of fewer cells' depth is not resolved.
RESOLVED = 5
#: The error that two meshes suggest, were it of first order, is taken this many times; and the
#: search adds this share of F.
CAUTION, OF_SEARCH = 1.25, 0.005


@dataclass(frozen=True)
class Safety:
    """The answer of `factor_of_safety`."""

    factor: float  #: infinite if the soil cannot fail, and 0 if it cannot stand
    converged: bool
    folder: Path
    trials: list[Trial] = field(repr=False)
    uncertainty: float | None = None  #: the estimated error of the factor from the mesh
    critical_seismic: float | None = None
    discharge: float | None = None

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
    seismic: bool = False,
) -> Safety:
    """The factor by which the strength must be divided for the soil to start moving. Collective.

    safety.json and the failure mechanism go to `out`, by default results/NAME-safety. With
    `seismic`, it also finds the horizontal coefficient at which that factor is 1.
    """
    case = as_case(case, comm)

    def say(line: str) -> None:
        if comm.rank == 0 and not quiet:
            print(line, flush=True)

    if seismic and case.mesh.axisymmetric:
        raise InputError(f"{case.source}: mesh.axisymmetric: a level push has no axis of symmetry.")
    with study_folder(comm, "safety", case.name, out, FILES, overwrite) as folder:
        for body in case.bodies:
            say(on_root(comm, described, case, body))
        other, ratio = _on_second_mesh(case, comm)
        found = analyse(case, comm, say, other, seismic, folder)
        uncertainty = None
        if other and 0 < found.factor < math.inf and 0 < other.factor < math.inf:
            error = abs(found.factor - other.factor) / abs(1 - ratio)
            uncertainty = CAUTION * error + OF_SEARCH * found.factor
        discharge = found.seepage.discharge if found.seepage and _has_flow_rate(case) else None
        answer = found.factor, found.converged, folder, found.trials, uncertainty
        safety = Safety(*answer, found.critical_seismic, discharge)
        on_root(comm, _conclude, safety, found if comm.rank == 0 else None, other, case, quiet)
    return safety


def _on_second_mesh(case: Case, comm: MPI.Comm) -> tuple[Analysis | None, float]:
    """Whatever is wrong with the case will show on its own mesh."""
    if (case.safety and not case.safety.uncertainty) or not (second := second_mesh(case, comm)):
        return None, 1
    try:
        with muted():
            return analyse(second[0], comm, lambda line: None), second[1]
    except (InputError, SolverError):
        return None, 1


def _has_flow_rate(case: Case) -> bool:
    return bool(case.water and case.water.heads and case.bodies[0].pores.permeability)


def _warnings(safety: Safety, found: Analysis, case: Case) -> list[str]:
    warnings, shape = [], found.shape if 0 < safety.factor < math.inf else None
    if not safety.converged:
        warnings.append("the search did not converge, so the factor is only an estimate.")
    if shape and shape.cells_deep < RESOLVED:
        warnings.append(
            f"the slide is only {counted(round(shape.cells_deep), 'cell')} deep, so the factor may "
            "be too high: refine the mesh. Soil without cohesion slides in such a skin on any "
            "mesh; to look for a deeper slide, set safety.least_depth."
        )
    if shape and shape.touches_side:
        warnings.append("the slide touches a side of the mesh, which may hold it: widen the model.")
    if shape and safety.uncertainty is None and (not case.safety or case.safety.uncertainty):
        warnings.append("no second mesh gave a factor, so the error from the mesh is not known.")
    elif safety.uncertainty and safety.uncertainty > 0.1 * safety.factor:
        warnings.append("the factor changes much with the mesh, which is too coarse for it.")
    push = np.array((case.loads and case.loads.seismic) or [0])[:-1]
    if shape and push.any() and push @ shape.heading[:-1] < 0:
        warnings.append(
            "loads.seismic pushes into the slope, and so raises the factor: turn it round."
        )
    if case.loads and case.loads.shaking:
        warnings.append("loads.shaking has no part in a factor of safety; dgvof run follows it.")
    if names := [each.name for body in case.bodies for each in find_law(case, body).variables]:
        warnings.append(f"the factor is for {', '.join(dict.fromkeys(names))} as at t = 0.")
    if case.water and case.water.heads and safety.discharge is None:
        warnings.append("no soil has a pores.permeability, so the discharge is not known.")
    return warnings


def _conclude(
    safety: Safety, found: Analysis, other: Analysis | None, case: Case, quiet: bool
) -> None:
    folder, shape = safety.folder, found.shape
    vtu.write_series(folder / mechanism.FIELDS, [0.0])
    warnings, line = _warnings(safety, found, case), shape.slip_line if shape else None
    record = {
        **repeating(case, "safety", *["--seismic"] * bool(found.seismic_trials)),
        "factor_of_safety": _finite(safety.factor),
        "uncertainty": safety.uncertainty,
        "verdict": safety.verdict,
        "divides": found.divides,
        "converged": safety.converged,
        "second_mesh_factor": _finite(other.factor) if other else None,
        "skin_factor": found.skin_factor,
        "slide_depth": _finite(shape.depth) if shape else None,
        "cells_deep": _finite(shape.cells_deep) if shape else None,
        "slide_volume": shape.volume if shape else None,
        "slip_surface": None if line is None else line.tolist(),
        "warnings": kept_notices() + warnings,
        "trials": [asdict(trial) for trial in safety.trials],
    }
    if found.seepage and case.water and case.water.heads:
        record |= {"discharge": safety.discharge, "seepage_exit": found.seepage.exit_point}
    if found.seismic_trials:
        record["critical_seismic"] = safety.critical_seismic and _finite(safety.critical_seismic)
        record["seismic_trials"] = [asdict(trial) for trial in found.seismic_trials]
    write_record(folder, "safety", record)
    (folder / mechanism.PICTURE).unlink(missing_ok=True)
    if case.output.plots:
        try_drawing(_draw, safety, case, line)
        try_reporting(folder)
    if not quiet:
        for warning in warnings:
            notice(warning)
        place = f"Results are in {shown(folder)}" + ": open report.html" * case.output.plots
        print(*_answers(safety, found), place, sep="\n", flush=True)


def _draw(safety: Safety, case: Case, line: np.ndarray | None) -> None:
    from dgvof.studies.safety.picture import draw

    answer = f"F = {_stated(safety, 2)}" if 0 < safety.factor < math.inf else safety.verdict
    fields = vtu.read_frame(safety.folder / mechanism.FIELDS, 0)
    draw(fields, case, line, f"{case.name}: {answer}", safety.folder / mechanism.PICTURE)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _stated(safety: Safety, digits: int = 3) -> str:
    error = "" if safety.uncertainty is None else f" ± {safety.uncertainty:.{digits}f}"
    return f"{safety.factor:.{digits}f}{error}"


def _answers(safety: Safety, found: Analysis) -> list[str]:
    lines = [
        {
            "cannot fail": f"The soil cannot fail: it is still at a factor of {MOST:g}.",
            "stands": f"Factor of safety {_stated(safety)}: the soil stands.",
            "fails": f"Factor of safety {_stated(safety)}: the soil fails.",
            "cannot stand": f"The soil cannot stand: it moves even at a factor of {LEAST:g}.",
        }[safety.verdict]
    ]
    if found.shape and found.shape.slip_line is not None and 0 < safety.factor < math.inf:
        lines.append(f"The slip line runs from {mechanism.entry_and_exit(found.shape.slip_line)}.")
    if found.skin_factor:
        lines.append(f"A slide within safety.least_depth has the factor {found.skin_factor:.3f}.")
    if safety.critical_seismic is not None:
        lines.append(f"Critical seismic coefficient {safety.critical_seismic:.3f}.")
    if safety.discharge is not None:
        lines.append(f"Discharge {safety.discharge:.4g} m³/s (in a section, for each metre).")
    return lines
