"""Writing files so that a kill or a full disk never spoils what is already there."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dgvof.errors import InputError

PARTIAL = ".partial"  # the suffix of a file while it is being written


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_atomically(path: Path, *parts: Any, durable: bool = False) -> None:
    """Replace a file by these texts or buffers, whole or not at all.

    A `durable` file is on the disk on return, so that it also outlives a crash of the node.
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


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def read_csv(path: Path, time: float | None = None) -> tuple[list[str], np.ndarray]:
    """The header and the rows of one of our tables; with a `time`, only the rows for it."""
    try:
        first, *lines = _whole_lines(path)
        wanted = [line for line in lines if time is None or _time(line) == time]
        header, *rows = csv.reader([first, *wanted])
        return header, np.array(rows, dtype=float).reshape(len(rows), len(header))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{path} is no longer the table that dgvof wrote.") from None


def text_until(path: Path, time: float) -> str:
    """The header of a table whose first column is t, and its rows up to and at `time`."""
    header, *lines = _whole_lines(path)
    return "".join(f"{line}\n" for line in [header, *(x for x in lines if _time(x) <= time)])


def _whole_lines(path: Path) -> list[str]:
    """The lines of a file, less a last one that a kill cut short."""
    return path.read_text(encoding="utf-8").split("\n")[:-1]


def _time(line: str) -> float:
    return float(line.partition(",")[0])
