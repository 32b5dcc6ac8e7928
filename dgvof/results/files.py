"""Writing files so that a kill or a full disk never spoils what is already there."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from dgvof.errors import InputError

PARTIAL = ".partial"  # the suffix of a file while it is being written
#: The files of this process that a crash of the node could still empty.
_unsynced: set[Path] = set()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_atomically(path: Path, *parts: Any, durable: bool = False) -> None:
    """Replace a file by these texts or buffers, whole or not at all.

    A `durable` file is on the disk before it replaces the old one, so that not even a crash of the
    node leaves it empty. Others get there with the next `sync`.
    """
    partial = path.with_name(path.name + PARTIAL)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.writelines(p.encode() if isinstance(p, str) else p for p in parts)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    _unsynced.update([path.parent] if durable else [path, path.parent])


def sync(*folders: Path) -> None:
    """Put on the disk all that this process has written, and the names in these folders."""
    for path in sorted(_unsynced.union(folders), reverse=True):
        # It may have been deleted since, and some file systems cannot do this for a folder.
        with writing(path), suppress(OSError if path.is_dir() else FileNotFoundError):
            _unsynced.discard(path)
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def append(path: Path, text: str) -> None:
    """Add to a file, and take back a part that did not fit."""
    with writing(path):
        size = path.stat().st_size
        try:
            with path.open("ab") as file:
                file.write(text.encode())
        except OSError:
            os.truncate(path, size)
            raise
    _unsynced.add(path)


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def read_csv(path: Path, time: float | None = None) -> tuple[list[str], np.ndarray]:
    """The header and the rows of one of our tables; with a `time`, only the rows for it."""
    try:
        first, *lines = _whole_lines(path)
        wanted = [line for line in lines if time is None or row_time(line) == time]
        header, *rows = csv.reader([first, *wanted])
        return header, np.array(rows, dtype=float).reshape(len(rows), len(header))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{path} is no longer the table that dgvof wrote.") from None


def rows_until(path: Path, time: float) -> list[str]:
    """The sound rows of a table whose first column is t, up to and at `time`. It may be missing."""
    rows: list[str] = []
    with suppress(FileNotFoundError, ValueError):
        for line in _whole_lines(path)[1:]:
            if row_time(line) > time:
                break
            rows.append(f"{line}\n")
    return rows


def row_time(line: str) -> float:
    return float(line.partition(",")[0])


def _whole_lines(path: Path) -> list[str]:
    """The lines of a file, up to where a kill cut it short, or a crash left zeros in it."""
    return path.read_text(encoding="utf-8", errors="replace").partition("\0")[0].split("\n")[:-1]
