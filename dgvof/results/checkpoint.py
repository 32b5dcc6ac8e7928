"""Checkpoints: all of a simulation's state, in a form that any number of ranks can read.

checkpoints/00000042/ holds the state after 42 steps. Each rank wrote cells_RANK.npy and
faces_RANK.npy, tables with a key that does not depend on the partition and a column for each
array; on a terrain also columns_RANK.npy, with the maps' maxima. checkpoint.json holds the rest,
and the tables' checksums.
"""

from __future__ import annotations

import hashlib
import io
import json
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dgvof.errors import InputError
from dgvof.results.files import PARTIAL, sync, write_atomically, writing
from dgvof.results.summary import Summary, completed
from dgvof.runtime.parallel import on_each, on_root

if TYPE_CHECKING:
    from mpi4py import MPI

    from dgvof.solver.simulation import Simulation

FORMAT = 1
FOLDER = "checkpoints"
MANIFEST = "checkpoint.json"
KEY = "_key"
KEPT = 2
#: Keys, and arrays with a row for each.
Table = tuple[np.ndarray, Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Checkpoint:
    """A checkpoint whose checksums have been verified."""

    path: Path
    ranks: int
    scalars: dict[str, Any]
    summary: Summary


def save(
    folder: Path, simulation: Simulation, summary: Summary, columns: Table | None = None
) -> None:
    """Write a checkpoint beside the one before, and delete any older. Collective."""
    comm, state = simulation.comm, simulation.state()
    path = folder / FOLDER / f"{summary['steps']:08}"
    partial = path.with_suffix(PARTIAL)

    def write_tables() -> dict[str, str]:
        tables: dict[str, Table] = {
            "cells": (simulation.cell_keys, state.cells),
            "faces": (simulation.face_keys, state.faces),
        }
        checksums: dict[str, str] = {}
        for kind, table in (tables | ({"columns": columns} if columns else {})).items():
            checksums |= _write_table(partial / f"{kind}_{comm.rank}.npy", *table)
        sync()  # also the frames and rows that the checkpoint's summary lists
        return checksums

    def publish(checksums: list[dict[str, str]]) -> None:
        content = {"checksums": checksums, "scalars": state.scalars, "summary": summary}
        content = json.loads(json.dumps(content, default=lambda number: number.tolist()))
        manifest = {"format": FORMAT, "checksum": _checksum(content), "content": content}
        write_atomically(partial / MANIFEST, json.dumps(manifest), "\n", durable=True)
        with writing(path):
            sync()
            partial.rename(path)
            sync(path.parent, folder)
            for old in stored(folder)[KEPT:]:
                _remove(old)

    try:
        on_root(comm, publish, comm.gather(on_each(comm, write_tables)))
    except InputError:
        if comm.rank == 0:  # on a full disk, give back the room that the closing summary needs
            shutil.rmtree(partial, ignore_errors=True)
        raise


def stored(folder: Path) -> list[Path]:
    """The checkpoints that were written to the end, the latest first."""
    paths = (path for path in (folder / FOLDER).glob("*") if re.fullmatch(r"\d{8,}", path.name))
    return sorted(paths, key=lambda path: -int(path.name))


def latest_summary(folder: Path) -> Summary | None:
    """The summary as the latest checkpoint with a sound manifest has it."""
    manifests = map(_read_manifest, stored(folder))
    return next((completed(found["summary"]) for found in manifests if found), None)


def remove_after(folder: Path, steps: int) -> None:
    """Delete the checkpoints that are later than this many steps, and any left half written."""
    for partial in sorted((folder / FOLDER).glob(f"[0-9]*{PARTIAL}")):
        shutil.rmtree(partial)
    for path in stored(folder):
        if int(path.name) > steps:
            _remove(path)


def verified(path: Path, comm: MPI.Comm) -> Checkpoint | None:
    """The checkpoint at `path`, or None if it is damaged. The ranks share the checking."""
    content = on_root(comm, _read_manifest, path)
    if content is None:
        return None
    mine = content["checksums"][comm.rank :: comm.size]
    faults = [_file_checksum(path / name) != sum_ for each in mine for name, sum_ in each.items()]
    if comm.allreduce(sum(faults)):
        return None
    return Checkpoint(
        path, len(content["checksums"]), content["scalars"], completed(content["summary"])
    )


def restore(checkpoint: Checkpoint, simulation: Simulation) -> None:
    """Put the simulation into the checkpoint's state. Collective."""
    from dgvof.solver.state import Snapshot

    comm = simulation.comm
    cells = _read(checkpoint, "cells", simulation.cell_keys, comm)
    faces = _read(checkpoint, "faces", simulation.face_keys, comm)
    simulation.restore(Snapshot(cells, faces, checkpoint.scalars))


def read_columns(
    checkpoint: Checkpoint, keys: np.ndarray, comm: MPI.Comm
) -> dict[str, np.ndarray] | None:
    """The maps' maxima, unless it is too old to hold them. Collective."""
    is_there = on_root(comm, (checkpoint.path / "columns_0.npy").exists)
    return _read(checkpoint, "columns", keys, comm) if is_there else None


def _write_table(path: Path, keys: np.ndarray, arrays: Mapping[str, np.ndarray]) -> dict[str, str]:
    """Returns the file's checksum by its name."""
    columns = {KEY: keys, **arrays}
    table = np.empty(len(keys), [(name, a.dtype, a.shape[1:]) for name, a in columns.items()])
    for name, array in columns.items():
        table[name] = array
    header = io.BytesIO()  # np.save would copy the table twice more
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(table))
    write_atomically(path, header.getvalue(), table.view(np.uint8), durable=True)
    checksum = hashlib.sha256(header.getvalue())
    checksum.update(table.view(np.uint8))
    return {path.name: checksum.hexdigest()}


def _read(
    checkpoint: Checkpoint, kind: str, keys: np.ndarray, comm: MPI.Comm
) -> dict[str, np.ndarray]:
    """The stored arrays at `keys`. Each rank reads an equal share, whoever wrote it."""
    # Cut each file into a part for each reader, lay all parts in a row, and share out the row.
    parts = np.arange(checkpoint.ranks) + comm.rank * checkpoint.ranks
    shares = []
    for writer in np.unique(parts // comm.size):
        table = np.load(checkpoint.path / f"{kind}_{writer}.npy", mmap_mode="r")
        cuts = parts[parts // comm.size == writer] % comm.size
        first, last = len(table) * cuts[0] // comm.size, len(table) * (cuts[-1] + 1) // comm.size
        shares.append(np.array(table[first:last]))
    rows = _look_up(np.concatenate(shares), keys, comm)
    names = {*shares[0].dtype.names} - {KEY}  # type: ignore[misc]
    if rows is None:
        raise InputError(f"{checkpoint.path} does not fit this case: its {kind} differ.")
    return {name: np.ascontiguousarray(rows[name]) for name in sorted(names)}


def _look_up(rows: np.ndarray, keys: np.ndarray, comm: MPI.Comm) -> np.ndarray | None:
    """The rows with these keys, whichever ranks hold them; on all ranks None if any is missing.

    Rows and requests meet on a rank that both can tell from the key alone.
    """

    def by_meeting_rank(values: np.ndarray) -> list[np.ndarray]:
        scattered = values.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(33)
        meeting = (scattered % np.uint64(comm.size)).astype(int)
        ends = np.bincount(meeting, minlength=comm.size).cumsum()
        return np.split(np.argsort(meeting), ends[:-1])

    held = np.concatenate(comm.alltoall([rows[part] for part in by_meeting_rank(rows[KEY])]))
    held = held[np.argsort(held[KEY])]
    asked = by_meeting_rank(keys)
    requests = comm.alltoall([keys[part] for part in asked])
    if comm.allreduce(int(not np.array_equal(np.sort(np.concatenate(requests)), held[KEY]))):
        return None
    answers = comm.alltoall([held[np.searchsorted(held[KEY], each)] for each in requests])
    return np.concatenate(answers)[np.argsort(np.concatenate(asked))]


def _read_manifest(path: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((path / MANIFEST).read_bytes())
        newer = manifest["format"] > FORMAT
        intact = newer or manifest["checksum"] == _checksum(manifest["content"])
    except (OSError, ValueError, LookupError, TypeError):
        return None
    if newer:
        raise InputError(f"{path} was written by a later dgvof. Upgrade to resume from it.")
    return manifest["content"] if intact else None


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _file_checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _remove(path: Path) -> None:
    # Renamed first, so that a kill cannot leave something that looks like a damaged checkpoint.
    shutil.rmtree(path.rename(path.with_suffix(PARTIAL)))
