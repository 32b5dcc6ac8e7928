"""Turn the contents of a Gmsh file into checked cells of one shape, with sides and regions."""

from dataclasses import dataclass

import numpy as np

from .cells import signed_volumes
from .coordinates import describe, flatten
from .elements import FACES, identify, to_basix, to_simplices
from .errors import MeshError
from .gmsh_file import Block, GmshFile

_DEGENERATE = 1e-10  # of the volume of a cube as wide as the cell


@dataclass(frozen=True, eq=False)
class Groups:
    """Physical groups: the rows that each holds, and the names of those that also have numbers."""

    members: dict[str, np.ndarray]
    aliases: dict[str, str]


@dataclass(frozen=True, eq=False)
class Unstructured:
    """A whole mesh in map coordinates. `sides` hold rows of `boundary`, `regions` of `cells`."""

    points: np.ndarray
    cells: np.ndarray
    boundary: np.ndarray
    sides: Groups
    regions: Groups
    notices: list[str]


def prepare(file: GmshFile, scale: float = 1.0) -> Unstructured:
    """Reduce a file to first-order cells of one shape, and refuse those that cannot be used."""
    dim = max((block.dim for block in file.blocks), default=0)
    if dim < 2:
        raise MeshError(
            "it has no 2-D or 3-D cells; once there are physical groups Gmsh saves only those, "
            "so the surface or volume needs one too"
        )
    notices = list(file.notices)
    blocks = [block for block in file.blocks if block.dim == dim]
    if any(block.order > 1 for block in blocks):
        notices.append("only the corners of its higher-order cells are used")
    shapes = {block.corners.shape[1] for block in blocks}
    split = shapes not in ({dim + 1}, {2**dim})
    if split:
        notices.append(
            f"its mixed cells are split into {'triangles' if dim == 2 else 'tetrahedra'}"
        )

    # Format 2.2 repeats a cell for each group that it is in.
    listed = np.vstack([_elements(block, split) for block in blocks])
    cells = listed[np.sort(np.unique(identify(listed), return_index=True)[1])]
    faces = cells[:, FACES[dim, cells.shape[1]]]
    faces = faces.reshape(-1, faces.shape[2])
    numbers = identify(faces)
    sharing = np.bincount(numbers)[numbers]
    boundary = faces[sharing == 1]

    used = np.unique(cells)
    points = file.points[used] * scale
    if not np.isfinite(points).all():
        raise MeshError("a node has a coordinate that is not a finite number")
    if dim == 2:
        points, notice = flatten(points)
        notices += [notice] if notice else []
    if sharing.max() > 2:
        place = describe(points[np.searchsorted(used, faces[sharing.argmax()])].mean(axis=0))
        raise MeshError(f"cells overlap: more than two share the face at {place}")
    mesh = Unstructured(
        points=points,
        cells=np.searchsorted(used, to_basix(cells, dim)),
        boundary=np.searchsorted(used, boundary),
        sides=_groups(file, dim - 1, boundary, split),
        regions=_groups(file, dim, cells, split),
        notices=notices,
    )
    _refuse_degenerate(points[mesh.cells])
    notices += _seams(points[mesh.boundary].mean(axis=1))
    return mesh


def _elements(block: Block, split: bool) -> np.ndarray:
    return to_simplices(block.corners, block.dim) if split else block.corners


def _groups(file: GmshFile, dim: int, rows: np.ndarray, split: bool) -> Groups:
    """Which of `rows` are in each physical group of a dimension."""
    names = {number: name for (own_dim, number), name in file.names.items() if own_dim == dim}
    listed: dict[str, list[np.ndarray]] = {name: [] for name in names.values()}
    for block in file.blocks:
        if block.dim == dim and (elements := _elements(block, split)).shape[1] == rows.shape[1]:
            for number in block.groups:
                listed[names[number]].append(elements)
    members = {}
    for name, parts in listed.items():
        numbers = identify(np.vstack([rows, *parts]))
        members[name] = np.flatnonzero(np.isin(numbers[: len(rows)], numbers[len(rows) :]))
    aliases = {str(number): name for number, name in names.items() if name != str(number)}
    return Groups(members, aliases)


def _refuse_degenerate(corners: np.ndarray) -> None:
    """A cell must have volume, and must not be turned inside out at any corner."""
    count, dim = corners.shape[1:]
    if count == dim + 1:
        volumes = signed_volumes(corners)[:, None]
    else:
        frames = [[corner] + [corner ^ 1 << axis for axis in range(dim)] for corner in range(count)]
        mirrored = np.array([(-1) ** corner.bit_count() for corner in range(count)])
        volumes = signed_volumes(corners[:, frames]) * mirrored
    volumes = volumes * np.sign(volumes.sum(axis=1, keepdims=True))
    least = _DEGENERATE * np.ptp(corners, axis=1).max(axis=1) ** dim
    repeated = (corners[:, :, None] == corners[:, None]).all(axis=3).sum(axis=(1, 2)) > count
    bad = repeated | (volumes.mean(axis=1) <= least) | (volumes.min(axis=1) < -least)
    if bad.any():
        place = describe(corners[bad.argmax()].mean(axis=0))
        raise MeshError(
            f"the cell at {place} is degenerate: flat, tangled or not convex ({bad.sum()} in all)"
        )


def _seams(centres: np.ndarray) -> list[str]:
    """A notice if boundary faces lie on each other, as when parts were drawn but never joined."""
    cells = np.round((centres - centres.min(axis=0)) / np.ptp(centres, axis=0).max(), 8)
    _, first, counts = np.unique(cells, axis=0, return_index=True, return_counts=True)
    if counts.max() == 1:
        return []
    place = describe(centres[first[counts.argmax()]])
    return [f"parts touch at {place} without sharing nodes, so a wall parts them; see Coherence"]
