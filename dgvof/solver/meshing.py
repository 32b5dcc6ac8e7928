"""From a case to its distributed mesh and initial soil."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from math import factorial, prod
from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.case.sections import SHAPES
from dgvof.errors import InputError
from dgvof.inputs.tables import read_elevation
from dgvof.inputs.text import read_text
from dgvof.meshes import Domain, MeshError, lattice, overlap, terrain
from dgvof.meshes.blueprint import Blueprint, distribute, slab
from dgvof.meshes.coordinates import describe, map_origin
from dgvof.meshes.domain import resolve
from dgvof.meshes.elevation import Elevation
from dgvof.meshes.gmsh_file import read_gmsh
from dgvof.meshes.sides import blueprint_of
from dgvof.meshes.unstructured import Groups, Unstructured, prepare
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root

MOST_CELLS = 50_000_000  # partitioning keeps a few numbers a cell on one rank
LEAST_BYTES_A_CELL = 2000  # well under what a run takes, so that only the hopeless are refused


def build_domain(case: Case, comm: MPI.Comm) -> tuple[Domain, np.ndarray]:
    """The case's domain, and the soil's share of each local cell, owned then ghost."""
    region = None
    if case.mesh.file is None:
        columns = on_root(comm, _lattice, case, comm.size)
        blueprint = columns.blueprint(str(case.mesh.cell_type), comm)
    else:
        whole = on_root(comm, _read_mesh, case, comm.size)
        origin = map_origin(whole.points, case.mesh.axisymmetric)
        with _blame(case, "boundary"):
            blueprint = blueprint_of(whole, case.boundary, origin, comm)
        if case.initial.region is not None:
            region = np.isin(slab(len(whole.cells), comm), _region(case, whole.regions))

    extent = _extent(blueprint, comm)
    _check_dimension(case, extent)
    fraction = _shape_share(case, blueprint, comm) if region is None else region.astype(float)
    if not comm.allreduce(bool(fraction.any()), MPI.LOR):
        with _blame(case, f"initial.{case.initial.given(*SHAPES)[0]}"):
            low, high = map(describe, extent)
            raise MeshError(f"puts no soil in the mesh, which spans {low} to {high}")
    with _blame(case, "mesh"):
        domain, fraction = distribute(blueprint, fraction, comm, case.periodic_axes)
    with _blame(case, "boundary"):
        for name in case.bounding_sides:
            domain.side(name)  # only now is it known whether a terrain has the side `nodata`
    if case.mesh.terrain is not None and _reaches_top(domain, fraction):
        notice(f"{case.source}: the top of the mesh cuts the soil off; see mesh.height.", comm)
    return domain, fraction


@contextmanager
def _blame(case: Case, key: str, file: object = None) -> Iterator[None]:
    """Say which key, and which file, a failure within is about."""
    try:
        yield
    except MeshError as error:
        raise InputError(f"{case.source}: {key}: {f'{file}: ' if file else ''}{error}.") from None
    except InputError as error:
        raise InputError(f"{case.source}: {key}: {error}") from None


def _lattice(case: Case, ranks: int) -> lattice.Lattice:
    mesh = case.mesh
    assert mesh.cells is not None
    parts = factorial(len(mesh.cells)) if mesh.cell_type in ("triangle", "tetrahedron") else 1
    with _blame(case, "mesh.cells"):
        _check_size(parts * prod(mesh.cells), ranks)
    if mesh.size is not None:
        return lattice.box(mesh.size, mesh.cells)

    assert mesh.terrain is not None
    with _blame(case, "mesh.terrain", mesh.terrain):
        ground = _elevation(mesh.terrain, len(mesh.cells)).mapped(scale=mesh.scale)
    with _blame(case, "mesh.crop"):
        plan = terrain.window(ground, None if mesh.crop is None else np.array(mesh.crop))
    with _blame(case, "mesh.terrain", mesh.terrain):
        layer = terrain.layer_over(ground, plan, mesh.cells, mesh.height, mesh.axisymmetric)
    if missing := np.count_nonzero(~layer.standing):
        notice(
            f"{mesh.terrain}: {missing} of {layer.standing.size} columns of cells are left out for "
            "NODATA, and a wall stands in their place."
        )
    return layer


def _read_mesh(case: Case, ranks: int) -> Unstructured:
    assert case.mesh.file is not None
    with _blame(case, "mesh.file", case.mesh.file):
        whole = prepare(read_gmsh(case.mesh.file, read_text), case.mesh.scale)
        _check_size(len(whole.cells), ranks)
    for remark in whole.notices:
        notice(f"{case.mesh.file}: {remark}.")
    return whole


def _check_size(cells: int, ranks: int) -> None:
    if cells > MOST_CELLS:
        raise MeshError(f"{cells:,} cells are more than the limit of {MOST_CELLS:,}")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    needed = LEAST_BYTES_A_CELL * cells / ranks
    if needed > memory:
        raise MeshError(
            f"{cells:,} cells need over {needed / 1e9:.0f} GB a rank, "
            f"but this machine has {memory / 1e9:.0f} GB"
        )


def _extent(blueprint: Blueprint, comm: MPI.Comm) -> np.ndarray:
    """The lowest and the highest corner of the whole mesh, in map coordinates."""
    axes = [blueprint.corners[..., axis] for axis in range(len(blueprint.origin))]
    ends = np.array(comm.allgather([(x.min(initial=np.inf), x.max(initial=-np.inf)) for x in axes]))
    return np.array([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)]) + blueprint.origin


def _check_dimension(case: Case, extent: np.ndarray) -> None:
    dim = extent.shape[1]
    case.gravity_in(dim)
    vectors = {f"boundary.{name}.velocity": side.velocity for name, side in case.boundary.items()}
    vectors["initial.box"] = case.initial.box[0] if case.initial.box else None
    for key, vector in vectors.items():
        if vector is not None and len(vector) != dim:
            raise InputError(f"{case.source}: {key}: is {len(vector)}-D, but the mesh is {dim}-D.")
    if case.mesh.axisymmetric:
        with _blame(case, "mesh.axisymmetric"):
            if dim != 2:
                raise MeshError("needs a 2-D mesh, but this one is 3-D")
            if extent[0, 0] < -1e-9 * extent[1, 0]:
                raise MeshError(f"x is the radius, but the mesh reaches x = {extent[0, 0]:g}")


def _region(case: Case, regions: Groups) -> np.ndarray:
    with _blame(case, "initial.region", case.mesh.file):
        name = resolve("region", str(case.initial.region), regions.members, regions.aliases)
    return regions.members[name]


def _shape_share(case: Case, blueprint: Blueprint, comm: MPI.Comm) -> np.ndarray:
    initial, radial = case.initial, case.mesh.axisymmetric
    corners, origin = blueprint.corners, blueprint.origin
    if initial.box is not None:
        return overlap.box_share(corners, np.array(initial.box) - origin, radial)
    if initial.polygon is not None:
        polygon = np.array(initial.polygon) - origin[[0, -1]]
        if (x := overlap.self_crossing(polygon)) is not None:
            with _blame(case, "initial.polygon"):
                raise MeshError(f"crosses itself near x = {x + origin[0]:.10g}")
        return overlap.polygon_share(corners, polygon, radial)

    with _blame(case, "initial.surface", initial.surface):
        surface = on_root(comm, _elevation, initial.surface, len(origin)).mapped(origin=origin)
    if len(origin) == 2 and case.mesh.terrain is None:
        points = np.column_stack([*surface.axes, surface.heights])
        return overlap.profile_share(corners, points, radial)
    # Sampled as the ground was, a survey leaves no slivers of soil where it follows bare ground.
    return overlap.surface_share(corners, surface, surface.extent, radial)


def _elevation(path: Path, dim: int) -> Elevation:
    heights = read_elevation(path)
    if len(heights.axes) != dim - 1:
        found, needed = ("grid", "profile") if dim == 2 else ("profile", "grid")
        raise MeshError(f"it is a {found}, but a {dim}-D mesh needs a {needed}")
    return heights


def _reaches_top(domain: Domain, fraction: np.ndarray) -> bool:
    topology = domain.mesh.topology
    cells_of = topology.connectivity(topology.dim - 1, topology.dim)
    cells = cells_of.array[cells_of.offsets[domain.sides["top"]]]
    return domain.mesh.comm.allreduce(bool(fraction[cells].any()), MPI.LOR)
