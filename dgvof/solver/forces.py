"""The forces on the walls."""

import numpy as np

from dgvof.forms import momentum
from dgvof.fv.assembly import Sum
from dgvof.fv.fields import rows, test_function
from dgvof.solver.medium import Medium


class WallForces:
    """Calling it sums pressure and viscous stress over each wall."""

    def __init__(
        self, medium: Medium, stress: momentum.Stress, walls: dict[str, np.ndarray]
    ) -> None:
        self._grid, self._walls = medium.grid, walls
        self._rim, self._force = self._grid.everywhere.rim(), self._grid.on_faces((self._grid.dim,))
        face = self._grid.geometry.faces[1]
        force = momentum.wall_force(face, medium.flow.fields, medium.frozen, stress)
        self._assemble = Sum(
            self._grid, self._force, face.evaluate(force, test_function(self._force))
        )

    def __call__(self) -> dict[str, np.ndarray]:
        self._assemble(self._rim)
        local = [
            part for faces in self._walls.values() for part in rows(self._force)[faces].sum(axis=0)
        ]
        totals = self._grid.total(*local).reshape(-1, self._grid.dim)
        return dict(zip(self._walls, totals, strict=True))
