"""What a run says, apart from its progress."""

import os
import sys
from pathlib import Path

from dgvof.output.summary import Summary


def warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def shown(path: Path) -> str:
    """The path as the user would type it."""
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)


def opening(summary: Summary, end: float) -> str:
    start = f"resuming at t = {summary['t']:g} s, " if summary["steps"] else ""
    size = f"{counted(summary['cells'], 'cell')} on {counted(summary['ranks'], 'rank')}"
    return f"{summary['name']}: {size}, {start}running to t = {end:g} s"


def closing(summary: Summary, folder: Path) -> str:
    steps = summary["steps"]
    lines = [
        f"{summary['status'].capitalize()} at t = {summary['t']:g} s after "
        f"{counted(steps, 'step')} and {duration(summary['wall_seconds'])}: "
        f"{summary['nonlinear_iterations'] / max(steps, 1):.1f} iterations a step, "
        f"{summary['unconverged_steps']} unconverged, volume error {summary['volume_error']:.0e}."
    ]
    if summary["unconverged_steps"]:
        lines.append("history.csv marks the steps that missed the tolerance with converged = 0.")
    sights = [name for name in ("summary.png", "fields.pvd") if (folder / name).exists()]
    hint = f": open {' or '.join(sights)}" if sights else ""
    return "\n".join([*lines, f"Results are in {shown(folder)}{hint}"])
