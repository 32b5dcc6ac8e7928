"""history.csv: a row a step."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dgvof.measures.record import Output
from dgvof.results.files import append, csv_text, write_atomically

if TYPE_CHECKING:
    from dgvof.solver.simulation import Step

FILE = "history.csv"
STEP_COLUMNS = ("dt", "iterations", "linear_iterations", "converged", "retries")


def start(folder: Path, initial: Output, rows: Sequence[str] = ()) -> None:
    """Write the header, and the rows that a resumed run keeps."""
    time, *others = _flat(initial, 0)
    header = [time, *STEP_COLUMNS, *others]
    # Older rows lack the last columns.
    rows = [row.rstrip() + ",nan" * (len(header) - 1 - row.count(",")) + "\n" for row in rows]
    write_atomically(folder / FILE, csv_text([header]), *rows, durable=True)


def add(folder: Path, step: Step, measured: Output, total_energy: float) -> None:
    values = _flat(measured, total_energy).values()
    time, *others = ("nan" if value is None else value for value in values)
    counts = (int(getattr(step, name)) for name in STEP_COLUMNS[1:])
    append(folder / FILE, csv_text([[time, float(step.dt), *counts, *others]]))


def _flat(measured: Output, total_energy: float) -> dict[str, Any]:
    """One number a column: vectors become centroid_x, force_left_y and so on."""
    entries = {key: value for key, value in measured.items() if key != "forces"}
    entries |= {f"force_{side}": force for side, force in sorted(measured["forces"].items())}
    run_out = entries.pop("run_out")
    entries |= {"total_energy": total_energy, "run_out": run_out}
    columns: dict[str, Any] = {}
    for key, value in entries.items():
        if isinstance(value, list):
            columns |= {f"{key}_{axis}": part for axis, part in zip("xyz", value, strict=False)}
        else:
            columns[key] = value
    return columns
