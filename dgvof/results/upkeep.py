"""Rank 0's changes to a results folder, each in an order that a kill may cut short.

A frame counts only while summary.json lists it: it is listed after it has been written, and
unlisted before it is deleted.
"""

from pathlib import Path

import numpy as np

from dgvof.case import Case
from dgvof.measures.record import Output
from dgvof.results import checkpoint, history, outlines, provenance, vtu
from dgvof.results.files import csv_text, text_until, write_atomically, writing
from dgvof.results.folder import SERIES, TABLES, holds_results, remove_frames, remove_if_empty
from dgvof.results.summary import Summary, read_summary, write_summary


def start(
    folder: Path, summary: Summary, case: Case, initial: Output, bed: list[np.ndarray]
) -> None:
    """Begin at t = 0. Of an earlier run's folder, only the files that we wrote are deleted."""
    earlier = read_summary(folder)["case_files"] if holds_results(folder) else []
    with writing(folder):
        checkpoint.remove_after(folder, 0)
        write_summary(folder, summary)
        provenance.write_case(folder, case, summary["dimension"])
        for name in (*SERIES, *TABLES):
            (folder / name).unlink(missing_ok=True)
        remove_frames(folder, 0)
        for name in set(earlier) - set(summary["case_files"]):
            (folder / provenance.COPIES / Path(name).name).unlink(missing_ok=True)
        remove_if_empty(folder / provenance.COPIES)
    history.start(folder, initial)
    header = "xyz"[: summary["dimension"]]
    write_atomically(folder / "bed.csv", csv_text([header, *np.concatenate(bed).tolist()]))


def roll_back(folder: Path, summary: Summary, case: Case) -> None:
    """Drop what was written after a checkpoint's `summary`, since the run will write it again."""
    with writing(folder):
        checkpoint.remove_after(folder, summary["steps"])
        publish(folder, summary)
        remove_frames(folder, len(summary["outputs"]))
        for path in filter(Path.exists, (folder / name for name in TABLES)):
            write_atomically(path, text_until(path, summary["t"]))
    provenance.write_case(folder, case, summary["dimension"])


def publish(folder: Path, summary: Summary) -> None:
    """List the frames that are complete."""
    times = [output["t"] for output in summary["outputs"]]
    if summary["fields"]:
        vtu.write_series(folder / "fields", times)
    if summary["dimension"] == 3:
        vtu.write_series(folder / "surface", times)
    write_summary(folder, summary)


def close(folder: Path, summary: Summary) -> None:
    """Complete the tables, and then say how the run ended."""
    with writing(folder):
        outlines.collect(folder, [output["t"] for output in summary["outputs"]])
    remove_if_empty(folder / outlines.PIECES)
    publish(folder, summary)
