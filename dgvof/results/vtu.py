"""Time series in VTK's XML formats, straight from NumPy: importing VTK outlasts a small run.

NAME.pvd lists the frames. NAME/0003.pvtu lists the pieces of one, such as NAME/0003_1.vtu.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dgvof.errors import InputError
from dgvof.results.files import write_atomically

# VTK's number for each shape, and its corners in DOLFINx's numbering.
SHAPES = {
    "triangle": (5, [0, 1, 2]),
    "quadrilateral": (9, [0, 1, 3, 2]),
    "tetrahedron": (10, [0, 1, 2, 3]),
    "hexahedron": (12, [0, 1, 3, 2, 4, 5, 7, 6]),
}
TYPES = {"Float64": "<f8", "Int32": "<i4", "UInt8": "|u1"}
OPENING = '<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
APPENDED = b'<AppendedData encoding="raw">_'
ENDING = b"\n</AppendedData>\n</VTKFile>\n"


@dataclass(frozen=True)
class Fields:
    """A mesh with values on its cells. As in VTK, points and vectors have three components."""

    points: np.ndarray  # (points, 3)
    cells: np.ndarray  # (cells, corners), rows of `points`, in VTK's order
    values: Mapping[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]

    @property
    def centres(self) -> np.ndarray:
        """The mean of each cell's corners, (cells, 3)."""
        return self.points[self.cells].mean(axis=1)


def write_piece(
    folder: Path,
    frame: int,
    rank: int,
    ranks: int,
    shape: str,
    points: np.ndarray,
    corners: np.ndarray,
    values: Mapping[str, np.ndarray],
) -> None:
    """Write one rank's cells of a frame, which may be none. Rank 0 also lists the pieces."""
    number, order = SHAPES[shape]
    used, connectivity = np.unique(corners[:, order].ravel(), return_inverse=True)
    sections = {
        "Points": {"points": _three_components(points[used])},
        "Cells": {
            "connectivity": connectivity.astype("<i4"),
            "offsets": len(order) * np.arange(1, len(corners) + 1, dtype="<i4"),
            "types": np.full(len(corners), number, "u1"),
        },
        "CellData": {name: _three_components(array) for name, array in values.items()},
    }
    header = OPENING.format("UnstructuredGrid") + "<UnstructuredGrid>\n"
    header += f'<Piece NumberOfPoints="{len(used)}" NumberOfCells="{len(corners)}">\n'
    data, offset = [], 0
    for section, arrays in sections.items():
        header += f"<{section}>\n"
        for name, array in arrays.items():
            header += f'<DataArray {_kind(name, array)} format="appended" offset="{offset}"/>\n'
            data += [array.nbytes.to_bytes(8, "little"), np.ascontiguousarray(array)]
            offset += 8 + array.nbytes
        header += f"</{section}>\n"
    header += "</Piece>\n</UnstructuredGrid>\n"
    write_atomically(folder / f"{frame:04}_{rank}.vtu", header.encode(), APPENDED, *data, ENDING)

    if rank == 0:
        text = OPENING.format("PUnstructuredGrid") + '<PUnstructuredGrid GhostLevel="0">\n'
        for section in ("Points", "CellData"):
            lines = [f"<PDataArray {_kind(*item)}/>\n" for item in sections[section].items()]
            text += f"<P{section}>\n{''.join(lines)}</P{section}>\n"
        text += "".join(f'<Piece Source="{frame:04}_{each}.vtu"/>\n' for each in range(ranks))
        write_atomically(folder / f"{frame:04}.pvtu", text, "</PUnstructuredGrid>\n</VTKFile>\n")


def write_series(folder: Path, times: Sequence[float]) -> None:
    """List the frames in `folder` in a .pvd file beside it."""
    lines = [
        f'<DataSet timestep="{time}" part="0" file="{folder.name}/{frame:04}.pvtu"/>\n'
        for frame, time in enumerate(times)
    ]
    text = f"{OPENING.format('Collection')}<Collection>\n{''.join(lines)}</Collection>\n"
    write_atomically(folder.with_suffix(".pvd"), text, "</VTKFile>\n")


def is_whole(folder: Path, frame: int) -> bool:
    """Whether all files of a frame are there to their ends."""
    try:
        for path in _pieces(folder / f"{frame:04}.pvtu"):
            with path.open("rb") as file:
                file.seek(-len(ENDING), os.SEEK_END)
                if file.read() != ENDING:
                    return False
    except (OSError, ElementTree.ParseError):
        return False
    return True


def _pieces(listing: Path) -> list[Path]:
    entries = ElementTree.parse(listing).iter("Piece")
    return [listing.with_name(entry.attrib["Source"]) for entry in entries]


def read_frame(folder: Path, frame: int) -> Fields:
    """Read a frame that `write_piece` wrote. Points on the seams between pieces stay doubled."""
    if not is_whole(folder, frame):
        raise InputError(
            f"{folder / f'{frame:04}.pvtu'} or one of its pieces is missing or damaged."
        )
    pieces = list(_read_pieces(folder / f"{frame:04}.pvtu"))
    starts = np.cumsum([0] + [len(piece.points) for piece in pieces[:-1]])
    return Fields(
        np.concatenate([piece.points for piece in pieces]),
        np.concatenate([piece.cells + start for piece, start in zip(pieces, starts, strict=True)]),
        {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0].values},
    )


def _read_pieces(listing: Path) -> Iterator[Fields]:
    """The pieces that hold cells; or, where none does, one empty piece of triangles."""
    found = False
    for path in _pieces(listing):
        header, _, data = path.read_bytes().partition(APPENDED)
        arrays = {}
        for entry in ElementTree.fromstring(header + b"</VTKFile>").iter("DataArray"):
            start = int(entry.attrib["offset"]) + 8
            size = int.from_bytes(data[start - 8 : start], "little")
            array = np.frombuffer(data[start : start + size], TYPES[entry.attrib["type"]])
            shape = {"1": (), "3": (3,), "9": (3, 3)}[entry.attrib["NumberOfComponents"]]
            arrays[entry.attrib["Name"]] = array.reshape(-1, *shape)
        points, connectivity, types, _ = map(
            arrays.pop, ["points", "connectivity", "types", "offsets"]
        )
        if len(types):
            found = True
            yield Fields(points, connectivity.reshape(len(types), -1), arrays)
    if not found:
        yield Fields(points, connectivity.reshape(0, 3), arrays)


def _three_components(array: np.ndarray) -> np.ndarray:
    padded = array if array.ndim != 2 else np.pad(array, [(0, 0), (0, 3 - array.shape[1])])
    return padded.astype("<f8", copy=False)


def _kind(name: str, array: np.ndarray) -> str:
    (vtk_type,) = (key for key, code in TYPES.items() if code == array.dtype.str)
    return f'type="{vtk_type}" Name="{name}" NumberOfComponents="{3 ** (array.ndim - 1)}"'
