"""A wall's friction, where a raster or a profile gives it."""

from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.inputs.heights import read_heights
from dgvof.meshes import MeshError
from dgvof.meshes.elevation import Elevation
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root
from dgvof.site.blame import blame
from dgvof.site.meshing import Site


def sample_bed(
    case: Case, site: Site, key: str, path: Path, plan: np.ndarray, comm: MPI.Comm
) -> np.ndarray:
    """The values at some points. Where the file has none, its nearest holds. Collective."""
    with blame(case, key, path):
        known, whole = on_root(comm, _read, site, key, path)
        reach = np.transpose([x[[0, -1]] for x in known.axes]) + np.outer([-1, 1], known.spacing)
        is_beyond = np.isnan(known(plan)) | ((plan < reach[0]) | (plan > reach[1])).any(axis=1)
        beyond, count = comm.allreduce(np.array([is_beyond.sum(), len(plan)]))
        if beyond == count:
            raise MeshError(
                "it has no value anywhere on that side, so its coordinates are not the mesh's"
            )
    if beyond > 0.01 * count:
        cause = f"{path} has no value on {beyond / count:.0%} of the side, so its nearest is taken"
        notice(f"{case.source}: {key}: {cause}.", comm)
    return whole(plan)


def _read(site: Site, key: str, path: Path) -> tuple[Elevation, Elevation]:
    """The values as they are known, and with no gaps."""
    from scipy.ndimage import distance_transform_edt

    known = read_heights(path, site.extent.shape[1], site.frame, "number", site.extent[:, :-1])
    low, high = np.nanmin(known.heights), np.nanmax(known.heights)
    if key.endswith("angle") and not 0 <= low <= high < 90:
        raise MeshError(f"angles must be at least 0 and below 90, not {low:g} to {high:g}")
    if key.endswith("angle") and 0 < high < 1:
        notice(f"{path}: no angle exceeds {high:.2g}°. If they are coefficients μ, give atan μ.")
    if key.endswith("turbulence") and low <= 0:
        raise MeshError(f"ξ must be greater than 0, not {low:g}")
    nearest = distance_transform_edt(np.isnan(known.heights), None, False, True)
    return known, Elevation(known.axes, known.heights[tuple(nearest)])
