"""A box or a terrain as columns of cells, with the release on them. One rank works it out."""

from dataclasses import dataclass
from math import factorial, prod
from typing import Any

import numpy as np

from dgvof.case import Case
from dgvof.case.sections import CELL_TYPES, Initial
from dgvof.inputs.frames import Frame
from dgvof.meshes import MeshError, lattice, terrain
from dgvof.meshes.coordinates import describe
from dgvof.meshes.lattice import Lattice
from dgvof.runtime.notices import notice
from dgvof.site.blame import blame
from dgvof.site.cover import Cover, cover
from dgvof.site.initial import SLIVER, read_survey
from dgvof.site.limits import Room
from dgvof.site.release import Release, between, read_release
from dgvof.site.terrain import LAYERS, Terrain, layered

#: A release keeps its volume to this share, or a notice says that it does not.
KEPT = 2e-3


@dataclass(frozen=True)
class Layout:
    lattice: Lattice
    cell_type: str
    frame: Frame
    #: If the soil is a release: the shares of a block of cells, and the index of its first.
    block: tuple[np.ndarray, np.ndarray] | None = None
    outline: Any = None


def lay_out(case: Case, room: Room) -> Layout:
    mesh, initial = case.mesh, case.initial
    land = Terrain(case) if mesh.terrain else None
    dim, frame = (land.dim, land.frame) if land else (len(mesh.size or ()), Frame())
    cell_type = _cell_type(case, dim)
    release = None
    if initial.thickness is not None or (initial.outline and dim == 3):
        release = read_release(case, initial, "initial", dim, frame)

    def check_size(counts: tuple[int, ...]) -> None:
        parts = factorial(dim) if cell_type in ("triangle", "tetrahedron") else 1
        with blame(case, "mesh.cells" if mesh.cells else "mesh.cell_size"):
            room.check(parts * prod(counts))

    if mesh.cells:
        check_size(mesh.cells)
    if land is None:
        assert mesh.size is not None
        check_size(mesh.counts(mesh.size))
        ground, columns = None, lattice.box(mesh.size, mesh.counts(mesh.size))
    else:
        ground, plan = land.read(release.bounds if release else _plan_of(initial))
        counts = mesh.counts(np.ptp(plan, axis=0))
        if (is_map := dim == 3 and not mesh.cells) and initial.surface:
            survey = read_survey(case, initial.surface, dim, frame, plan)
            with blame(case, "initial.surface", initial.surface):
                release = between(ground, survey)
        check_size(mesh.cells or (*counts, mesh.layers or LAYERS))
        with blame(case, "mesh.terrain", mesh.terrain):
            columns = terrain.columns_over(ground, plan, counts, is_map, mesh.axisymmetric)
        _notice_gaps(case, columns)
    laid = cover(release, columns, ground, mesh.axisymmetric) if release else None
    if land:
        columns = layered(case, columns, lambda: _measure(case, columns, frame, laid))
    if laid is None or release is None:
        return Layout(columns, cell_type, frame)
    _notice_losses(case, columns, release, laid)
    block = laid.shares(columns.lines[-1]), np.r_[laid.first, 0]
    return Layout(columns, cell_type, frame, block, release.outline)


def _cell_type(case: Case, dim: int) -> str:
    with blame(case, "mesh.cell_type"):
        if case.mesh.cell_type not in (None, *CELL_TYPES[dim]):
            raise MeshError(f"a {dim}-D mesh takes {' or '.join(CELL_TYPES[dim])}")
    return case.mesh.cell_type or CELL_TYPES[dim][0]


def _plan_of(initial: Initial) -> np.ndarray | None:
    return np.array(initial.box)[:, :2] if initial.box else None


def _measure(case: Case, columns: Lattice, frame: Frame, laid: Cover | None) -> tuple[float, ...]:
    """Roughly the soil's volume, its greatest depth and its mean depth."""
    depths = laid.thickness if laid else _depths_at_corners(case, columns, frame)
    if not depths.any():
        return 0.0, 0.0, 0.0
    area = prod(line[1] - line[0] for line in columns.lines[:-1])
    return laid.volume if laid else depths.sum() * area, depths.max(), depths[depths > 0].mean()


def _depths_at_corners(case: Case, columns: Lattice, frame: Frame) -> np.ndarray:
    initial, (*start, level) = case.initial, columns.origin
    lines = (line + origin for line, origin in zip(columns.lines, start, strict=False))
    plan = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    if initial.surface is not None:
        survey = read_survey(case, initial.surface, len(start) + 1, frame, columns.extent)
        (low, high), top = survey.extent, survey(plan)
    else:
        corners = np.array(initial.box or initial.polygon)
        width = np.array([line[1] - line[0] for line in columns.lines[:-1]]) / 2
        low, high, top = (
            corners.min(0)[:-1] - width,
            corners.max(0)[:-1] + width,
            corners[:, -1].max(),
        )
        if initial.polygon:
            low[1:], high[1:] = -np.inf, np.inf
    inside = ((plan >= low) & (plan <= high)).all(axis=-1) & np.pad(
        columns.standing, (0, 1), "edge"
    )
    return np.nan_to_num(np.where(inside, top - level - columns.ground, 0)).clip(0)


def _notice_gaps(case: Case, columns: Lattice) -> None:
    if (missing := np.count_nonzero(~columns.standing)) and "nodata" not in case.boundary:
        notice(
            f"{case.mesh.terrain}: {missing} of {columns.standing.size} columns of cells are left "
            'out for NODATA, and a wall stands in their place. boundary.nodata = "open" removes it.'
        )


def _notice_losses(case: Case, columns: Lattice, release: Release, laid: Cover) -> None:
    key, span = f"initial.{case.initial.shape}", " to ".join(map(describe, columns.extent))
    if not laid.volume:
        assert release.bounds is not None
        own = " to ".join(map(describe, release.bounds))
        with blame(case, key, getattr(case.initial, case.initial.shape)):
            raise MeshError(
                f"it puts no soil on the mesh: it spans {own}, and the mesh {span}. If their "
                "coordinates differ, give each file its CRS; mesh.crs gives the terrain's"
            )
    if laid.lost > KEPT:
        cause = f"as it lies on NODATA or outside the mesh, which spans {span}"
        notice(f"{case.source}: {key}: {100 * laid.lost:.3g} % of the soil is cut off, {cause}.")
    if (above := laid.above(columns.lines[-1][-1])) > SLIVER:
        cause = f"as it lies above the mesh; see mesh.{'height' if case.mesh.terrain else 'size'}"
        notice(f"{case.source}: {key}: {100 * above:.3g} % of the soil is cut off, {cause}.")
