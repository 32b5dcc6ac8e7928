"""The tables of depth, surface and failure line.

So that nothing is gathered while the run goes on, each rank saves its share of a frame in
outlines/. When the run ends these pieces become rows of the tables. Those of a killed run are
read where they lie.
"""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dgvof.measures.contours import join
from dgvof.results.files import csv_text, read_csv, text_until, write_atomically

PIECES = "outlines"
HEADERS = {
    "profile": "t,x,depth",
    "depth_map": "t,x,y,depth",
    "surface": "t,line,x,y",
    "failure_line": "t,line,x,y",
}
LINES = ("surface", "failure_line")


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
    return _merged(folder, frame).get(table, empty)


def collect(folder: Path, times: Sequence[float]) -> None:
    """Move the pieces of these frames into the tables. Safe to repeat after a kill."""
    added: dict[str, dict[float, np.ndarray]] = {}
    for frame, time in enumerate(times):
        for table, rows in _merged(folder, frame).items():
            added.setdefault(table, {})[time] = rows
    for table, frames in added.items():
        path = folder / f"{table}.csv"
        text = text_until(path, times[-1]) if path.exists() else HEADERS[table] + "\n"
        present = {float(line.partition(",")[0]) for line in text.splitlines()[1:]}
        for time in sorted(frames.keys() - present):
            kind = int if table in LINES else float  # of the column after t
            text += csv_text([time, kind(first), *rest] for first, *rest in frames[time].tolist())
        write_atomically(path, text)
    for path in sorted((folder / PIECES).glob("*.npz")):
        path.unlink()


def _merged(folder: Path, frame: int) -> dict[str, np.ndarray]:
    shares: dict[str, list[np.ndarray]] = {}
    for path in (folder / PIECES).glob(f"{frame:04}_*.npz"):
        with np.load(path) as piece:
            for table, share in piece.items():
                shares.setdefault(table, []).append(share)
    return {table: _rows(table, np.concatenate(parts)) for table, parts in shares.items()}


def _rows(table: str, shares: np.ndarray) -> np.ndarray:
    if table not in LINES:
        return shares[np.lexsort(shares.T[::-1])]
    numbered = [np.insert(line, 0, number, axis=1) for number, line in enumerate(join(shares))]
    return np.concatenate([np.empty((0, 3)), *numbered])
