"""What soil was that? The parameters with which a case best meets measured points."""

import itertools
import math
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.results.misfit import OUTLINES, Quantity, read_measured, stated
from dgvof.results.provenance import with_defaults
from dgvof.results.reading import load_results
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_each, on_root
from dgvof.runtime.signals import Watch
from dgvof.runtime.wording import counted, plain_name, shown
from dgvof.site.meshing import build_site
from dgvof.studies.common import try_drawing, try_reporting
from dgvof.studies.fitting.attempts import RUNS, Attempt, Attempts, Ranges, Target, spelt
from dgvof.studies.fitting.search import Ending, correlations, search
from dgvof.studies.records import Folder, repeating, study_folder, write_record
from dgvof.time_loop import as_case

PICTURE = "fit.png"
MOST_PARAMETERS, RUNS_A_PARAMETER = 3, 12
#: Two parameters trade off from this correlation, and one is at a bound within this share.
TRADE_OFF, AT_BOUND = 0.9, 0.01


@dataclass(frozen=True)
class Fit:
    """The answer of `fit`."""

    parameters: dict[str, float]
    misfit: float  #: rms, in metres; of an outline, 1 − intersection / union
    converged: bool
    warnings: list[str]
    folder: Path
    best_run: Path
    runs: list[Attempt] = field(repr=False)


def fit(
    case: Case | str | Path,
    measured: ArrayLike | os.PathLike[str],
    parameters: Ranges,
    out: Folder = None,
    *,
    quantity: Quantity | None = None,
    max_runs: int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
    overwrite: bool = False,
    quiet: bool = False,
) -> Fit:
    """Fit one to three dotted keys, each within (low, high), to points at the end. Collective.

    `measured` is a file, rows of points or a shapely polygon. Results go to `out`, by default
    results/NAME-fit.
    """
    case, budget = as_case(case, comm), max_runs or RUNS_A_PARAMETER * len(parameters)
    on_each(comm, _check, case, parameters)
    source, points = "measured", cast(Any, measured)
    if isinstance(measured, str | os.PathLike):
        source, site = str(measured), build_site(case, comm)
        place = site.extent.shape[1], site.frame
        points, quantity = on_root(comm, read_measured, Path(source), *place, quantity)
    quantity = cast(
        Quantity, plain_name(quantity or ("outline" if hasattr(points, "area") else "surface"))
    )
    if quantity not in OUTLINES:
        points = np.asarray(points, dtype=float)
        if len(points) < len(parameters) or not np.isfinite(points).all():
            raise InputError(f"{source}: needs as many points as there are parameters, all finite.")
    watch = Watch(comm, math.inf, None)
    with (
        watch.catching_signals(),
        study_folder(comm, "fit", case.name, out, (PICTURE, RUNS), overwrite) as folder,
    ):
        on_root(comm, _begin, folder)
        attempts = Attempts(case, parameters, (source, points, quantity), folder, watch, comm)
        ending = search(lambda shares: attempts.errors(shares, budget, quiet), len(parameters))
        best = attempts.best
        warnings = _warnings(parameters, attempts, ending)
        answer = best.parameters, best.misfit or 0.0, ending.converged, warnings
        found = Fit(*answer, folder, folder / best.folder, attempts.done)
        on_root(comm, _conclude, found, case, (source, points, quantity), parameters, quiet)
    return found


def _check(case: Case, parameters: Ranges) -> None:
    if not 1 <= len(parameters) <= MOST_PARAMETERS:
        raise InputError(f"A fit takes 1 to {MOST_PARAMETERS} parameters, not {len(parameters)}.")
    for key, (low, high) in parameters.items():
        if not -math.inf < low < high < math.inf:
            raise InputError(f"{key}: the range must run from low to high, not {low:g}:{high:g}.")
        for value in (low, (low + high) / 2, high):
            _ = with_defaults(case.replace({key: float(value)})).timing  # refuses a case with none


def _begin(folder: Path) -> None:
    """An earlier fit's answer must not outlive its runs."""
    write_record(folder, "fit", {"parameters": None, "misfit": None, "finished": False})
    (folder / PICTURE).unlink(missing_ok=True)


def _warnings(parameters: Ranges, attempts: Attempts, ending: Ending) -> list[str]:
    found, keys, best, runs = [], list(parameters), attempts.best, attempts.done
    if not ending.converged:
        found.append(f"the search had not settled after {counted(len(runs), 'run')}.")
    if failed := sum(run.misfit is None for run in runs):
        found.append(f"{failed} of the runs failed, so the search may have missed a better fit.")
    if best.unconverged_steps:
        found.append(f"the best run has {counted(best.unconverged_steps, 'unconverged step')}.")
    for key, (low, high) in parameters.items():
        if abs((best.parameters[key] - low) / (high - low) - 0.5) > 0.5 - AT_BOUND:
            found.append(f"{key} is at the end of its range; a wider one may fit better.")
    if not ending.slopes.size:
        return found
    effects = dict(zip(keys, np.sqrt(np.mean(ending.slopes**2, axis=0)), strict=True))
    idle = {key for key in keys if effects[key] <= attempts.least_rms / 2}
    found += [
        f"{key} is not determined: near the fit, it hardly changes the deposit."
        for key in keys
        if key in idle
    ]
    correlation = correlations(ending.slopes)
    for (i, first), (j, second) in itertools.combinations(enumerate(keys), 2):
        if abs(correlation[i, j]) > TRADE_OFF and not idle & {first, second}:
            found.append(
                f"{first} and {second} trade off against each other (correlation "
                f"{correlation[i, j]:+.2f}): other pairs fit nearly as well. Fix one of them."
            )
    return found


def _conclude(found: Fit, case: Case, target: Target, parameters: Ranges, quiet: bool) -> None:
    source, points, quantity = target
    ranges = (f"--parameter={key}={low:g}:{high:g}" for key, (low, high) in parameters.items())
    how = repeating(
        case.replace(found.parameters), "fit", source, f"--quantity={quantity}", *ranges
    )
    how["quantity"] = quantity
    best_run = str(found.best_run.relative_to(found.folder))
    kept = {key: value for key, value in asdict(found).items() if key != "folder"}
    write_record(found.folder, "fit", {**how, **kept, "best_run": best_run})
    if case.output.plots:
        try_drawing(_draw, found, points, quantity, Path(source).name)
        try_reporting(found.folder)
    if not quiet:
        for warning in found.warnings:
            notice(warning)
        print(
            f"Best fit after {counted(len(found.runs), 'run')}: {spelt(found.parameters)}, "
            f"{stated(found.misfit, quantity, digits=3)}.\n"
            f"Results are in {shown(found.folder)}; the best run is {best_run}",
            flush=True,
        )


def _draw(found: Fit, points: Any, quantity: Quantity, label: str) -> None:
    from dgvof.pictures.figures import comparison, save_figure

    results = load_results(found.best_run)
    figure = comparison(results, points, results.times[-1], quantity, label)
    axes = figure.axes[0]
    axes.set_title(f"Fitted {spelt(found.parameters)}\n{axes.get_title()}")
    save_figure(figure, found.folder / PICTURE)
