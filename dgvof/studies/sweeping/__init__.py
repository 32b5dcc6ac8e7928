"""How far might it run? A case for each combination of some keys' values."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dgvof.case import Case
from dgvof.case.layers import plain
from dgvof.errors import InputError
from dgvof.results.provenance import with_defaults
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_each, on_root
from dgvof.runtime.wording import shown
from dgvof.studies.batch import run_batch
from dgvof.studies.common import try_drawing, try_reporting
from dgvof.studies.records import Folder, read_record, repeating, study_folder, write_record
from dgvof.studies.sweeping import convergence, picture, table
from dgvof.studies.sweeping.convergence import Convergence
from dgvof.studies.sweeping.table import Run, label
from dgvof.time_loop import as_case

MOST_RUNS = 10_000


@dataclass(frozen=True)
class Sweep:
    """The answer of `sweep`."""

    runs: list[Run]
    convergence: list[Convergence]  #: empty unless three or more grids are run
    folder: Path


def sweep(
    case: Case | str | Path,
    vary: Mapping[str, Iterable[Any]],
    out: Folder = None,
    *,
    comm: MPI.Comm = MPI.COMM_WORLD,
    overwrite: bool = False,
    quiet: bool = False,
) -> Sweep:
    """Run every combination of the values that `vary` gives to dotted keys. Collective.

    The runs, a table and a figure go to `out`, by default results/NAME-sweep. Finished runs there
    are skipped, unless `overwrite`. A run that fails is marked so, and the others go on.
    """
    case, combinations = as_case(case, comm), _combinations(vary)
    cases, refused = on_each(comm, _cases, case, combinations)
    if comm.rank == 0 and not quiet:
        for name, cause in refused.items():
            notice(f"{name} cannot be run: {cause}")
    with study_folder(comm, "sweep", case.name, out, (table.FILE, picture.FILE), True) as folder:
        if not overwrite:
            on_root(comm, _refuse_other_keys, folder, set(vary))
        failures = refused | run_batch(cases, folder, comm, overwrite, quiet, "repeat the sweep")
        return on_root(comm, _conclude, case, combinations, failures, folder, quiet)


def _combinations(vary: Mapping[str, Iterable[Any]]) -> dict[str, dict[str, Any]]:
    """Each set of values, by the name of its folder."""
    lists = {key: plain(list(itertools.islice(each, MOST_RUNS + 1))) for key, each in vary.items()}
    count = 1
    for key, values in lists.items():
        count *= len(values)
        if not values:
            raise InputError(f"{key}: has no values to take.")
    if not lists or count > MOST_RUNS:
        raise InputError(f"A sweep needs a key to vary, and has at most {MOST_RUNS:,} runs.")
    chosen = (
        dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())
    )
    return {_folder_name(values): values for values in chosen}


def _folder_name(values: Mapping[str, Any]) -> str:
    text = ",".join(f"{key}={label(value)}" for key, value in sorted(values.items()))
    safe = re.sub(r"[^\w.,=+-]", "_", text, flags=re.ASCII)[:150]
    return text if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _cases(
    case: Case, combinations: Mapping[str, Mapping[str, Any]]
) -> tuple[dict[str, Case], dict[str, str]]:
    """The cases that can be made, and why the others cannot. If none can, that is an error."""
    cases, refused = {}, {}
    for name, values in combinations.items():
        try:
            varied = with_defaults(case.replace({"output.plots": False, **values}))
            _ = varied.timing  # refuses a case without one
            cases[name] = varied
        except InputError as error:
            refused[name] = str(error)
    if not cases:
        raise InputError(next(iter(refused.values())))
    return cases, refused


def _refuse_other_keys(folder: Path, keys: set[str]) -> None:
    """More values extend a sweep, but other keys would replace its table."""
    runs = read_record(folder, "sweep").get("runs")
    if runs and set(runs[0]["values"]) != keys:
        raise InputError(
            f"{folder} holds a sweep over {', '.join(runs[0]['values'])}. "
            "Choose another --out, or replace its table with --overwrite."
        )


def _conclude(
    case: Case,
    combinations: Mapping[str, dict[str, Any]],
    failures: Mapping[str, str],
    folder: Path,
    quiet: bool,
) -> Sweep:
    runs = [
        table.measure(values, folder / name, failures.get(name))
        for name, values in combinations.items()
    ]
    orders = convergence.study(runs)
    table.write(runs, folder)
    varied = {
        key: dict.fromkeys(json.dumps(run.values[key], default=label) for run in runs)
        for key in runs[0].values
    }
    record = {
        **repeating(
            case, "sweep", *(f"--vary={key}={','.join(each)}" for key, each in varied.items())
        ),
        "runs": [asdict(run) | {"folder": run.folder.name} for run in runs],
        "reach": table.reach_of(runs),
        "convergence": list(map(asdict, orders)),
    }
    write_record(folder, "sweep", record)
    (folder / picture.FILE).unlink(missing_ok=True)
    if case.output.plots and len(failures) < len(runs):
        try_drawing(picture.draw, runs, case.name, folder)
        try_reporting(folder)
    if not quiet:
        print(table.as_text(runs), *orders, f"Results are in {shown(folder)}", sep="\n", flush=True)
    return Sweep(runs, orders, folder)
