"""Where a case's soil lies at the start."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.case.sections import SHAPES
from dgvof.errors import InputError
from dgvof.inputs.tables import read_elevation
from dgvof.meshes import MeshError, overlap
from dgvof.meshes.blueprint import Blueprint
from dgvof.meshes.cells import chunks
from dgvof.meshes.coordinates import describe
from dgvof.meshes.elevation import Elevation
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root

#: A smaller share of the soil's shape may lie outside the mesh without a notice.
SLIVER = 1e-4


@contextmanager
def blame(case: Case, key: str, file: object = None) -> Iterator[None]:
    """Say which key, and which file, a failure within is about."""
    try:
        yield
    except MeshError as error:
        raise InputError(f"{case.source}: {key}: {f'{file}: ' if file else ''}{error}.") from None
    except InputError as error:
        raise InputError(f"{case.source}: {key}: {error}") from None


def shape_share(case: Case, blueprint: Blueprint, extent: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    """The share of each of the blueprint's cells that `[initial]` covers. Collective."""
    initial, radial, corners = case.initial, case.mesh.axisymmetric, blueprint.corners
    origin, key = blueprint.origin, f"initial.{initial.given(*SHAPES)[0]}"

    def shares(share_in: Callable[..., np.ndarray], *shape: object) -> np.ndarray:
        parts = (share_in(corners[rows], *shape, radial) for rows in chunks(len(corners)))
        return np.concatenate([*parts])

    if initial.surface is not None:
        with blame(case, key, initial.surface):
            surface = on_root(comm, elevation, initial.surface, len(origin)).mapped(origin=origin)
        if len(origin) == 2 and case.mesh.terrain is None:
            points = np.column_stack([*surface.axes, surface.heights])
            share = shares(overlap.profile_share, points)
        else:
            # Sampled as the ground was, a survey leaves no slivers where it follows bare ground.
            share = shares(overlap.surface_share, surface, surface.extent)
        outside = _above(surface, extent - origin)
    elif initial.box is not None:
        share = shares(overlap.box_share, np.array(initial.box) - origin)
        outside = _beyond(case, overlap.box_share, np.array(initial.box), extent)
    else:
        polygon = np.array(initial.polygon)
        if (x := overlap.self_crossing(polygon - origin[[0, -1]])) is not None:
            with blame(case, key):
                raise MeshError(f"crosses itself near x = {x + origin[0]:.10g}")
        share = shares(overlap.polygon_share, polygon - origin[[0, -1]])
        outside = _beyond(case, overlap.polygon_share, polygon, extent[:, [0, -1]])

    span = f"the mesh, which spans {describe(extent[0])} to {describe(extent[1])}"
    if not comm.allreduce(bool(share.any()), MPI.LOR):
        with blame(case, key):
            raise MeshError(f"puts no soil in {span}")
    if outside > SLIVER:
        cause = f"{100 * outside:.3g} % of the soil is cut off, as it lies outside {span}"
        notice(f"{case.source}: {key}: {cause}.", comm)
    return share


def elevation(path: Path, dim: int) -> Elevation:
    """The heights in a file, if they suit a mesh of that dimension."""
    heights = read_elevation(path)
    if len(heights.axes) != dim - 1:
        found, needed = ("grid", "profile") if dim == 2 else ("profile", "grid")
        raise MeshError(f"it is a {found}, but a {dim}-D mesh needs a {needed}")
    return heights


def _beyond(
    case: Case, share_in: Callable[..., np.ndarray], shape: np.ndarray, extent: np.ndarray
) -> float:
    """The share of a box or polygon outside the mesh's bounds. A floor of its own may cut it."""
    shape, extent = shape - extent[0], extent - extent[0]
    hull = np.array(
        [np.vstack([shape, extent]).min(axis=0), np.vstack([shape, extent]).max(axis=0)]
    )
    if case.mesh.size is None:
        hull[0, -1] = 0
    if case.mesh.axisymmetric:
        hull[0, 0] = 0

    def volume_in(bounds: np.ndarray) -> float:
        corners = np.array([each[::-1] for each in itertools.product(*bounds.T[::-1])])
        return share_in(corners[None], shape)[0] * np.prod(bounds[1] - bounds[0])

    return 1 - volume_in(extent) / whole if (whole := volume_in(hull)) else 0


def _above(surface: Elevation, extent: np.ndarray) -> float:
    """The share of all below a surface that is above the mesh's bounds."""
    plan = np.clip(surface.extent, extent[0, :-1], extent[1, :-1])
    lines = np.meshgrid(*np.linspace(plan[0], plan[1], 400).T)
    heights, (floor, top) = surface(np.stack(lines, axis=-1)), extent[:, -1]
    return np.nansum((heights - top).clip(0)) / (np.nansum((heights - floor).clip(0)) or 1)
