import numpy as np
import pytest
from mpi4py import MPI

from dgvof.case import Case
from dgvof.fv.grid import Grid
from dgvof.site.meshing import build_site


class Built:
    def __init__(self, mesh, initial, **tables):
        case = Case(mesh=mesh, initial=initial, soil={"density": 1800}, time={"end": 1}, **tables)
        self.site = site = build_site(case, MPI.COMM_SELF)
        grid = Grid(site.domain)
        soil, self.centres = site.fraction * grid.volumes, grid.centres + site.domain.origin
        self.volume, self.centroid = soil.sum(), soil @ self.centres / soil.sum()
        self.heights = np.unique(grid.heights.round(6))


@pytest.fixture
def build():
    return Built
