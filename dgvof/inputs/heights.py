"""Values over a line or a map, from a table or a raster."""

from pathlib import Path

import numpy as np

from dgvof.inputs.frames import Frame
from dgvof.inputs.rasters import Kind, is_raster, read_raster
from dgvof.inputs.tables import read_profile
from dgvof.meshes import MeshError
from dgvof.meshes.elevation import Elevation


def read_heights(
    path: Path, dim: int, frame: Frame, kind: Kind, window: np.ndarray | None = None
) -> Elevation:
    """Those in a file, if they suit a mesh of that dimension."""
    refuse_misfit(path, dim)
    return read_raster(path, frame, kind, window) if dim == 3 else read_profile(path)


def refuse_misfit(path: Path, dim: int) -> None:
    if is_raster(path) != (dim == 3):
        if dim == 3:
            read_profile(path)  # which may show that it is neither
        found, needed = ("grid", "profile") if dim == 2 else ("profile", "grid")
        raise MeshError(f"it is a {found}, but a {dim}-D mesh needs a {needed}")
