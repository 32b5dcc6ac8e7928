"""Build each case of a JSON list on all ranks and on one, and report how they compare."""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.meshes.compat import cell_nodes
from dgvof.site.meshing import build_site


def cell_table(domain, fraction):
    """The centre and the fraction of each local cell, by its partition-free key."""
    centres = domain.mesh.geometry.x[cell_nodes(domain.mesh)].mean(axis=1)
    return dict(
        zip(domain.mesh.topology.original_cell_index, np.c_[centres, fraction], strict=True)
    )


def survey(tables):
    case = Case(soil={"density": 1800}, time={"end": 1}, **tables)
    try:
        site = build_site(case, MPI.COMM_WORLD)
        domain, fraction = site.domain, site.fraction
    except InputError as error:
        return {"error": str(error)}
    alone = build_site(case, MPI.COMM_SELF)
    mine, whole = cell_table(domain, fraction), cell_table(alone.domain, alone.fraction)

    topology = domain.mesh.topology
    dim, owned = topology.dim, topology.index_map(topology.dim).size_local
    facets = topology.connectivity(dim, dim - 1).array.reshape(len(fraction), -1)[:owned]
    lonely = np.diff(topology.connectivity(dim - 1, dim).offsets)[facets] == 1
    return {
        "owned": owned,
        "difference": abs(np.array([row - whole[key] for key, row in mine.items()])).max(),
        "faces_without_neighbour": int(lonely.sum()),
        "sides": {name: len(facets) for name, facets in domain.sides.items()},
        "sides_alone": {name: len(facets) for name, facets in alone.domain.sides.items()},
    }


reports = MPI.COMM_WORLD.gather(
    [survey(case) for case in json.loads(Path(sys.argv[1]).read_text())]
)
if reports:
    print(json.dumps(list(zip(*reports, strict=True))))
