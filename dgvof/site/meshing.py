"""From a case to its distributed mesh and initial soil."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from dgvof.case import Body, Case
from dgvof.errors import InputError
from dgvof.inputs.frames import Frame
from dgvof.inputs.text import read_text
from dgvof.meshes import Domain, MeshError
from dgvof.meshes.blueprint import Blueprint, distribute, slab
from dgvof.meshes.coordinates import map_origin
from dgvof.meshes.domain import resolve
from dgvof.meshes.gmsh_file import TooManyCells, read_gmsh
from dgvof.meshes.sides import blueprint_of
from dgvof.meshes.unstructured import Groups, Unstructured, prepare
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root
from dgvof.runtime.signals import run_helper
from dgvof.site.blame import blame
from dgvof.site.initial import REPLACED, shape_share, stacked
from dgvof.site.layout import lay_out
from dgvof.site.limits import Room
from dgvof.site.sections import Rings, disjoint, drawn


@dataclass(frozen=True)
class Site:
    domain: Domain
    parts: np.ndarray  #: each soil's share of each local cell, owned then ghost: (cells, soils)
    frame: Frame
    extent: np.ndarray  #: the mesh's lowest and highest corner, in map coordinates
    outline: Any  #: the shapely polygon within which the soil was released, if a file gave one

    @property
    def fraction(self) -> np.ndarray:
        return self.parts.sum(axis=1).clip(max=1)


def build_site(case: Case, comm: MPI.Comm) -> Site:
    """Collective."""
    frame, outline, room = Frame(), None, Room(comm)
    if case.mesh.file is None:
        layout = on_root(comm, lay_out, case, room)
        lattice, frame, outline = layout.lattice, layout.frame, layout.outline
        blueprint, blocks = lattice.blueprint(layout.cell_type, comm), layout.blocks.items()
        known = {name: lattice.spread(*block, layout.cell_type, comm) for name, block in blocks}
    else:
        whole = on_root(comm, _read_mesh, case, room)
        origin = map_origin(whole.points, case.mesh.axisymmetric)
        with blame(case, "boundary"):
            blueprint = blueprint_of(whole, case.boundary, origin, comm)
        known = {
            body.name: 1.0
            * np.isin(slab(len(whole.cells), comm), _region(case, body, whole.regions))
            for body in case.bodies
            if body.initial.region is not None
        }

    known |= {
        body.name: np.zeros(len(blueprint.corners))
        for body in case.bodies
        if not body.initial.shape
    }
    extent = _extent(blueprint, comm)
    _check_dimension(case, extent)
    sections = on_root(comm, _sections, case, extent.shape[1])
    shares = [
        known[body.name]
        if body.name in known
        else shape_share(case, body, rings, blueprint, extent, frame, comm)
        for body, rings in zip(case.bodies, sections, strict=True)
    ]
    parts = stacked(case.bodies, shares)
    for body, part in zip(case.bodies, parts.T, strict=True):
        with blame(case, body.initial_key):
            if body.initial.shape and not comm.allreduce(bool(part.any()), MPI.LOR):
                raise MeshError(REPLACED)
    with blame(case, "mesh"):
        room.check(comm.allreduce(len(parts)), comm.allreduce(int(parts.any(axis=1).sum())))
        domain, parts = distribute(blueprint, parts, comm, case.periodic_axes)
    site = Site(domain, parts, frame, extent, outline)
    with blame(case, "boundary"):
        for name in case.bounding_sides.keys() - {"nodata"}:  # the terrain may have none
            domain.side(name)
    if case.mesh.terrain and len(known) < len(shares) and _reaches_top(domain, site.fraction):
        notice(f"{case.source}: the top of the mesh cuts the soil off; see mesh.height.", comm)
    return site


def _sections(case: Case, dim: int) -> list[Rings | None]:
    return disjoint([drawn(case, body, dim) for body in case.bodies])


def _read_mesh(case: Case, room: Room) -> Unstructured:
    assert case.mesh.file is not None
    with blame(case, "mesh.file", case.mesh.file):
        try:
            file = read_gmsh(
                case.mesh.file, read_text, run_helper, room.most_cells, case.mesh.refine or 0
            )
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
    for key, own in case.dimensions.items():
        if own != dim:
            raise InputError(f"{case.source}: {key}: is {own}-D, but the mesh is {dim}-D.")
    if case.mesh.axisymmetric:
        with blame(case, "mesh.axisymmetric"):
            if dim != 2:
                raise MeshError("needs a 2-D mesh, but this one is 3-D")
            if extent[0, 0] < -1e-9 * extent[1, 0]:
                raise MeshError(f"x is the radius, but the mesh reaches x = {extent[0, 0]:g}")


def _region(case: Case, body: Body, regions: Groups) -> np.ndarray:
    with blame(case, f"{body.initial_key}.region", case.mesh.file):
        name = resolve("region", str(body.initial.region), regions.members, regions.aliases)
        if not regions.members[name].size:
            raise MeshError(f"the region '{name}' has no cells")
    return regions.members[name]


def _reaches_top(domain: Domain, fraction: np.ndarray) -> bool:
    topology = domain.mesh.topology
    cells_of = topology.connectivity(topology.dim - 1, topology.dim)
    cells = cells_of.array[cells_of.offsets[domain.sides["top"]]]
    return domain.mesh.comm.allreduce(bool((fraction[cells] > 0.9).any()), MPI.LOR)
