"""From a case to its distributed mesh and initial soil."""

from math import factorial, prod

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.inputs.text import read_text
from dgvof.meshes import Domain, MeshError, lattice, terrain
from dgvof.meshes.blueprint import Blueprint, distribute, slab
from dgvof.meshes.coordinates import map_origin
from dgvof.meshes.domain import resolve
from dgvof.meshes.gmsh_file import TooManyCells, read_gmsh
from dgvof.meshes.sides import blueprint_of
from dgvof.meshes.unstructured import Groups, Unstructured, prepare
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root
from dgvof.runtime.signals import run_helper
from dgvof.solver.initial import blame, elevation, shape_share
from dgvof.solver.limits import Room


def build_domain(case: Case, comm: MPI.Comm) -> tuple[Domain, np.ndarray]:
    """The case's domain, and the soil's share of each local cell, owned then ghost."""
    region, room = None, Room(comm)
    if case.mesh.file is None:
        columns = on_root(comm, _lattice, case, room)
        blueprint = columns.blueprint(str(case.mesh.cell_type), comm)
    else:
        whole = on_root(comm, _read_mesh, case, room)
        origin = map_origin(whole.points, case.mesh.axisymmetric)
        with blame(case, "boundary"):
            blueprint = blueprint_of(whole, case.boundary, origin, comm)
        if case.initial.region is not None:
            region = np.isin(slab(len(whole.cells), comm), _region(case, whole.regions))

    extent = _extent(blueprint, comm)
    _check_dimension(case, extent)
    if region is None:
        fraction = shape_share(case, blueprint, extent, comm)
    else:
        fraction = region.astype(float)
    with blame(case, "mesh"):
        room.check(comm.allreduce(len(fraction)), comm.allreduce(int(np.count_nonzero(fraction))))
        domain, fraction = distribute(blueprint, fraction, comm, case.periodic_axes)
    with blame(case, "boundary"):
        for name in case.bounding_sides:
            domain.side(name)  # only now is it known whether a terrain has the side `nodata`
    if case.mesh.terrain is not None and _reaches_top(domain, fraction):
        notice(f"{case.source}: the top of the mesh cuts the soil off; see mesh.height.", comm)
    return domain, fraction


def _lattice(case: Case, room: Room) -> lattice.Lattice:
    mesh = case.mesh
    assert mesh.cells is not None
    parts = factorial(len(mesh.cells)) if mesh.cell_type in ("triangle", "tetrahedron") else 1
    with blame(case, "mesh.cells"):
        room.check(parts * prod(mesh.cells))
    if mesh.size is not None:
        return lattice.box(mesh.size, mesh.cells)

    assert mesh.terrain is not None
    with blame(case, "mesh.terrain", mesh.terrain):
        ground = elevation(mesh.terrain, len(mesh.cells)).mapped(scale=mesh.scale)
    with blame(case, "mesh.crop"):
        plan = terrain.window(ground, None if mesh.crop is None else np.array(mesh.crop))
    with blame(case, "mesh.terrain", mesh.terrain):
        layer = terrain.layer_over(ground, plan, mesh.cells, mesh.height, mesh.axisymmetric)
    if missing := np.count_nonzero(~layer.standing):
        notice(
            f"{mesh.terrain}: {missing} of {layer.standing.size} columns of cells are left out for "
            "NODATA, and a wall stands in their place."
        )
    return layer


def _read_mesh(case: Case, room: Room) -> Unstructured:
    assert case.mesh.file is not None
    with blame(case, "mesh.file", case.mesh.file):
        try:
            file = read_gmsh(case.mesh.file, read_text, run_helper, room.most_cells)
        except TooManyCells as estimate:
            room.check(estimate.args[0], is_estimate=True)
            raise
        whole = prepare(file, case.mesh.scale)
        room.check(len(whole.cells))
    for remark in whole.notices:
        notice(f"{case.mesh.file}: {remark}.")
    return whole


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
        with blame(case, "mesh.axisymmetric"):
            if dim != 2:
                raise MeshError("needs a 2-D mesh, but this one is 3-D")
            if extent[0, 0] < -1e-9 * extent[1, 0]:
                raise MeshError(f"x is the radius, but the mesh reaches x = {extent[0, 0]:g}")


def _region(case: Case, regions: Groups) -> np.ndarray:
    with blame(case, "initial.region", case.mesh.file):
        name = resolve("region", str(case.initial.region), regions.members, regions.aliases)
        if not regions.members[name].size:
            raise MeshError(f"the region '{name}' has no cells")
    return regions.members[name]


def _reaches_top(domain: Domain, fraction: np.ndarray) -> bool:
    topology = domain.mesh.topology
    cells_of = topology.connectivity(topology.dim - 1, topology.dim)
    cells = cells_of.array[cells_of.offsets[domain.sides["top"]]]
    return domain.mesh.comm.allreduce(bool(fraction[cells].any()), MPI.LOR)
