"""Share out an unstructured mesh, with every boundary facet in exactly one side."""

from collections.abc import Mapping

import numpy as np
from mpi4py import MPI

from .blueprint import Blueprint, slab
from .domain import resolve
from .errors import MeshError
from .unstructured import Unstructured

UNTAGGED = "untagged"


def blueprint_of(
    mesh: Unstructured, conditions: Mapping[str, object], origin: np.ndarray, comm: MPI.Comm
) -> Blueprint:
    """This rank's slab. `conditions`, by a case's names of sides, settle where groups overlap."""
    names, labels = _label(mesh, conditions)
    label_of = dict(zip(map(frozenset, mesh.boundary.tolist()), labels, strict=True))
    cells = mesh.cells[slab(len(mesh.cells), comm)]
    return Blueprint(
        points=mesh.points[slab(len(mesh.points), comm)] - origin,
        cells=cells,
        corners=mesh.points[cells] - origin,
        origin=origin,
        sides=names,
        side_of=lambda facets: np.array([label_of[frozenset(row)] for row in facets.tolist()]),
        aliases={number: name for number, name in mesh.sides.aliases.items() if name in names},
    )


def _label(
    mesh: Unstructured, conditions: Mapping[str, object]
) -> tuple[tuple[str, ...], np.ndarray]:
    """A facet in several groups goes to one that the case names, and then to the smallest."""
    members = dict(mesh.sides.members)
    nothing = np.empty(0, dtype=int)
    rest = np.setdiff1d(np.arange(len(mesh.boundary)), np.concatenate([nothing, *members.values()]))
    if rest.size:
        members[UNTAGGED] = np.union1d(members.get(UNTAGGED, nothing), rest)
    named = _named(members, mesh.sides.aliases, conditions)

    keys = list(members)
    labels = np.full(len(mesh.boundary), -1)
    for name in sorted(keys, key=lambda name: (name not in named, len(members[name]))):
        facets = members[name]
        taken = labels[facets] >= 0
        for other in (keys[label] for label in np.unique(labels[facets[taken]])):
            if name in named and named[name] != named[other]:
                raise MeshError(
                    f"the sides '{other}' and '{name}' overlap, and the case gives them different "
                    "conditions; name only one, or part the groups"
                )
        labels[facets[~taken]] = keys.index(name)
    kept = np.union1d(labels, np.array([keys.index(name) for name in named], dtype=int))
    return tuple(keys[label] for label in kept), np.searchsorted(kept, labels)


def _named(
    members: Mapping[str, np.ndarray], aliases: Mapping[str, str], conditions: Mapping[str, object]
) -> dict[str, object]:
    """The conditions by the groups' own names."""
    outer = [name for name, facets in members.items() if facets.size]
    named: dict[str, object] = {}
    for given, condition in conditions.items():
        if aliases.get(given, given) in members.keys() - outer and given not in outer:
            raise MeshError(
                f"the group '{given}' is not on the boundary, so it cannot be a side; cut an "
                f"obstacle out of the mesh instead. The sides are {', '.join(outer)}"
            )
        name = resolve("side", given, outer, aliases)
        if named.setdefault(name, condition) != condition:
            raise MeshError(f"the case gives the side '{name}' two conditions, one as '{given}'")
    return named
