"""The tables of depth, surface and failure line.

So that nothing is gathered while the run goes on, each rank saves its share of a frame in
outlines/. When the run ends these pieces become rows of the tables. Those of a killed run are
read where they lie.
"""

import io
import itertools
import os
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dgvof.errors import InputError
from dgvof.measures.contours import join
from dgvof.results.files import csv_text, read_csv, row_time, rows_until, sync, write_atomically

PIECES = "outlines"
HEADERS = {
    "profile": "t,x,depth",
    "depth_map": "t,x,y,depth",
    "surface": "t,line,x,y",
    "failure_line": "t,line,x,y",
}
LINES = ("surface", "failure_line")


def tables_of(dimension: int) -> tuple[str, ...]:
    return ("profile", *LINES) if dimension == 2 else ("depth_map",)


def is_cut_short(path: Path, size: int | None) -> bool:
    """Whether a table is shorter than when its run ended, or else does not end with a whole row."""
    if not path.exists():
        return size is not None
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        file.seek(max(end - 1, 0))
        return end < (size or 0) or file.read() != b"\n"


def write_piece(folder: Path, frame: int, rank: int, shares: Mapping[str, np.ndarray]) -> None:
    """Save one rank's rows of depth and segments of lines, by the name of their table."""
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **shares)
    write_atomically(folder / PIECES / f"{frame:04}_{rank}.npz", buffer.getvalue())


def read_rows(folder: Path, table: str, frame: int, time: float) -> np.ndarray:
    """A table's rows at one output, without the column t."""
    path = folder / f"{table}.csv"
    if path.exists():
        rows = read_csv(path, time)[1]
        if len(rows):
            return rows[:, 1:]
    empty = np.empty((0, HEADERS[table].count(",")))
    return _merged(pieces(folder).get(frame, [])).get(table, empty)


def collect(folder: Path, times: Sequence[float]) -> None:
    """Move the pieces of these frames into the tables. Safe to repeat after a kill."""
    added: dict[str, dict[float, np.ndarray]] = {}
    paths = pieces(folder)
    for frame, time in enumerate(times):
        for table, rows in _merged(paths.get(frame, [])).items():
            added.setdefault(table, {})[time] = rows
    for table, frames in added.items():
        lines = rows_until(folder / f"{table}.csv", times[-1])
        for time in sorted(frames.keys() - map(row_time, lines)):
            kind = int if table in LINES else float  # of the column after t
            lines += [csv_text([time, kind(x), *rest] for x, *rest in frames[time].tolist())]
        write_table(folder, table, lines)
    sync()
    for path in itertools.chain(*paths.values()):
        path.unlink()


def write_table(folder: Path, table: str, rows: Sequence[str]) -> None:
    write_atomically(folder / f"{table}.csv", f"{HEADERS[table]}\n", *rows, durable=True)


def pieces(folder: Path) -> dict[int, list[Path]]:
    """The files that wait to be collected, by frame."""
    found: dict[int, list[Path]] = {}
    for path in sorted((folder / PIECES).glob("[0-9]*_[0-9]*.npz")):
        found.setdefault(int(path.name.partition("_")[0]), []).append(path)
    return found


def _merged(paths: Sequence[Path]) -> dict[str, np.ndarray]:
    shares: dict[str, list[np.ndarray]] = {}
    for path in paths:
        if not zipfile.is_zipfile(path):
            raise InputError(f"{path} is damaged.")
        with np.load(path) as piece:
            for table, share in piece.items():
                shares.setdefault(table, []).append(share)
    return {table: _rows(table, np.concatenate(parts)) for table, parts in shares.items()}


def _rows(table: str, shares: np.ndarray) -> np.ndarray:
    if table not in LINES:
        return shares[np.lexsort(shares.T[::-1])]
    numbered = [np.insert(line, 0, number, axis=1) for number, line in enumerate(join(shares))]
    return np.concatenate([np.empty((0, 3)), *numbered])
