"""The forces on the walls."""

import numpy as np

from dgvof.forms import momentum
from dgvof.forms.operators import FaceTerm
from dgvof.fv.assembly import FaceValues
from dgvof.solver.medium import Medium


class WallForces:
    """Calling it sums pressure and viscous stress over each wall."""

    def __init__(self, medium: Medium, stress: FaceTerm) -> None:
        self._region, self._walls = medium.region, medium.sides.walls
        self._force = self._region.on_faces((self._region.dim,))
        self._evaluate = FaceValues(
            self._region,
            self._force,
            lambda face: momentum.wall_force(face, medium.flow, medium.frozen, stress),
            interior=False,
        )

    def __call__(self) -> dict[str, np.ndarray]:
        self._evaluate()
        region, forces = self._region, self._force.rows[self._region.interior :]
        local = [forces[region.side == number].sum(axis=0) for number in self._walls.values()]
        totals = region.total(*np.ravel(local)).reshape(-1, region.dim)
        return dict(zip(self._walls, totals, strict=True))
