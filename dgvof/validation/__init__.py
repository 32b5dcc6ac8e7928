"""dgvof against published experiments and benchmarks."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from mpi4py import MPI

from dgvof.errors import InputError, SolverError
from dgvof.results.files import csv_text, write_atomically
from dgvof.results.reading import load_results
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import nearest, plain_name, shown
from dgvof.studies.batch import run_batch
from dgvof.studies.common import aligned
from dgvof.studies.records import Folder, study_folder, write_record
from dgvof.validation import bui, cavity, cylinder, dams, mu_i, water
from dgvof.validation.topic import Check, Evidence

TOPICS = {
    "bui": bui.TOPIC,
    "water": water.TOPIC,
    "cavity": cavity.TOPIC,
    "dams": dams.TOPIC,
    "mu_i": mu_i.TOPIC,
    "cylinder": cylinder.TOPIC,
}
TABLE = "validation.csv"
FILES = (TABLE, *TOPICS, *(f"{name}.png" for name in TOPICS))


def validate(
    data: Path,
    out: Folder = None,
    *,
    only: Sequence[str] = (),
    quick: bool = False,
    resume: bool = False,
    overwrite: bool = False,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> dict[str, list[Check]]:
    """Run the topics whose published data are under `data`, and judge them. Collective."""
    only = list(map(plain_name, only))
    for name in only:
        if name not in TOPICS:
            raise InputError(f"there is no topic '{name}'. {nearest(name, TOPICS)}")
    data, names = on_root(comm, _available, data, list(dict.fromkeys(only or TOPICS)))
    cases = {
        f"{name}/{run}": case.replace({"output.plots": False})
        for name in names
        for run, case in TOPICS[name].cases(quick).items()
    }
    with study_folder(comm, "validate", "", out, FILES, resume or overwrite) as folder:
        on_root(comm, write_record, folder, "validate", {"quick": quick, "checks": {}})
        failures = run_batch(
            cases, folder, comm, overwrite, quiet=False, again=f"add --resume --out {shown(folder)}"
        )
        finished = [name for name in names if not any(f.startswith(f"{name}/") for f in failures)]
        checks = on_root(comm, _conclude, finished, data, quick, folder)
    if failures:
        raise SolverError(f"{', '.join(failures)} failed, and their topics are not in the table.")
    return checks


def _available(data: Path, names: list[str]) -> tuple[Path, list[str]]:
    """The folder that holds the data, and the topics that have theirs."""
    data = data / "reference" if (data / "reference").is_dir() else data
    lacking = [name for name in names if not all((data / f).exists() for f in TOPICS[name].files)]
    fault = "lacks" if data.is_dir() else "does not exist, and should hold"
    cause = (
        f"{data} {fault} the published data for {', '.join(lacking)}. "
        "docs/validation.md says where to get them; name their folder with --data"
    )
    if lacking == names:
        raise InputError(f"{cause}.")
    if lacking:
        notice(f"{cause}. The rest will run.")
    return data, [name for name in names if name not in lacking]


def _conclude(names: list[str], data: Path, quick: bool, folder: Path) -> dict[str, list[Check]]:
    checks = {name: _judge(name, data, quick, folder) for name in names}
    header = ["topic", "quantity", "value", "target", "unit", "verdict"]
    rows = [
        [name, row.quantity, f"{row.value:.3g}", f"{row.target or ''}", row.unit, row.verdict]
        for name in checks
        for row in checks[name]
    ]
    write_atomically(folder / TABLE, csv_text([header, *rows]))
    listed = {name: list(map(asdict, found)) for name, found in checks.items()}
    write_record(folder, "validate", {"quick": quick, "checks": listed})
    verdicts = [row[-1] for row in rows if row[-1]]
    print(aligned([header, *rows]))
    if verdicts:
        note = " The targets are for the full grids, not those of --quick." * quick
        print(f"{verdicts.count('met')} of {len(verdicts)} targets met.{note}")
    print(f"The table and figures are in {shown(folder)}", flush=True)
    return checks


def _judge(name: str, data: Path, quick: bool, folder: Path) -> list[Check]:
    from matplotlib.figure import Figure

    from dgvof.pictures.figures import save_figure

    topic, figure = TOPICS[name], Figure(layout="compressed")
    runs = {run: load_results(folder / name / run) for run in topic.cases(quick)}
    checks = topic.judge(Evidence(runs, data), figure)
    save_figure(figure, folder / f"{name}.png")
    missed, steps = (
        sum(run.summary["unconverged_steps"] for run in runs.values()),
        sum(run.summary["steps"] for run in runs.values()),
    )
    return [*checks, Check("unconverged steps", 100 * missed / steps, "%")]
