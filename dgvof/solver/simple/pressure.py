"""The two stages of the pressure correction."""

import numpy as np
from ufl.core.expr import Expr

from dgvof.forms import continuity, momentum, simple_flow
from dgvof.forms.geometry import Face
from dgvof.fv.assembly import FaceValues, Sum
from dgvof.fv.fields import Field, derivative, test_function
from dgvof.fv.grid import NONE
from dgvof.solver.medium import Medium
from dgvof.solver.simple.equation import Equation


class Corrections:
    """Make the flux divergence-free, and correct pressure and velocity to match.

    `stiffness` is the momentum equation's A_P / V.
    """

    def __init__(self, medium: Medium, stiffness: Field) -> None:
        self._medium, self._stiffness = medium, stiffness
        region, frozen = medium.region, medium.frozen
        geometry, on_faces = region.geometry, region.on_faces()
        self._correction = p = region.in_cells()
        self._push, self._flux_change = region.in_cells((region.dim,)), region.on_faces()
        q, w = test_function(p), test_function(self._push)

        def driven(face: Face) -> Expr:
            return continuity.flux_correction(face, p, on_faces)

        self._interpolate = FaceValues(
            region, on_faces, lambda face: simple_flow.face_stiffness(face, frozen, stiffness)
        )
        self._predict_flux = FaceValues(
            region,
            medium.flux,
            lambda f: continuity.face_flux(f, medium.flow, frozen, stiffness, sharp=False),
        )
        leak = continuity.leak(geometry, p, stiffness, medium.sides.anchor, q)
        self.equation = Equation(
            region,
            "pressure_",
            geometry.divergence(lambda face: face.own(medium.flux), q),
            derivative(geometry.divergence(driven, q) + leak, p),
            symmetric=True,
        )
        self._push_faces = FaceValues(region, self._flux_change, driven)
        self._push_cells = Sum(
            region, self._push, momentum.acceleration(geometry, p, frozen.weights, w)
        )
        self._push_obliquely = FaceValues(
            region,
            self._flux_change,
            lambda face: simple_flow.oblique_flux(face, self._push, frozen, on_faces),
        )
        # Where every d is normal to its face, the second stage would find a correction of zero.
        grid, inner = region.grid, region.grid.side == NONE
        d, n = (grid.r_P + grid.r_N)[inner], grid.areas[inner]
        d, n = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (d, n))
        self._is_oblique = region.maximum(abs(d - n)) > 1e-9

    def __call__(self, relaxation: float) -> None:
        """The pressure takes only that share of its correction."""
        self._predict_flux()
        self._interpolate()
        self.equation.assemble()
        self._correct(relaxation)
        if self._is_oblique:
            self._push_obliquely()
            self._medium.flux.array[:] += self._flux_change.array
            self._correct(relaxation)

    def _correct(self, relaxation: float) -> None:
        medium, region = self._medium, self._medium.region
        self._correction.array[: region.owned] = self.equation.change()
        region.share(self._correction)
        self._push_faces()
        self._push_cells()
        force = medium.frozen.density.rows * self._push.rows
        medium.flux.array[:] += self._flux_change.array
        medium.flow.pressure.rows[:] += relaxation * self._correction.rows
        medium.flow.velocity.rows[:] += force / self._stiffness.rows
