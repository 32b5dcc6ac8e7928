"""The two stages of the pressure correction."""

from functools import partial

import numpy as np
from ufl.core.expr import Expr

from dgvof.forms import continuity, momentum, simple_flow
from dgvof.forms.geometry import Face
from dgvof.forms.momentum import Flow, Frozen
from dgvof.fv import derived
from dgvof.fv.assembly import FaceValues
from dgvof.fv.fields import Field, derivative, test_function
from dgvof.fv.grid import NONE
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation


class Corrections:
    """Make the flux divergence-free, and correct pressure and velocity to match.

    `stiffness` is the momentum equation's A_P / V.
    """

    def __init__(
        self,
        region: Region,
        flow: Flow,
        frozen: Frozen,
        flux: Field,
        stiffness: Field,
        anchor: Field,
    ) -> None:
        self._flow, self._density, self._stiffness = flow, frozen.density, stiffness
        geometry, p = region.geometry, region.in_cells()
        self._correction, q = p, test_function(p)
        on_faces = derived.across_faces(
            region, lambda face: simple_flow.face_stiffness(face, frozen, stiffness)
        )

        def driven(face: Face) -> Expr:
            return continuity.flux_correction(face, p, on_faces)

        self._predict_flux = FaceValues(
            region, flux, lambda f: continuity.face_flux(f, flow, frozen, stiffness, sharp=False)
        )
        outflow = geometry.divergence(lambda face: face.own(flux), q)
        change = geometry.divergence(driven, q) + continuity.datum(
            q, geometry, p, stiffness, anchor
        )
        self.equation = Equation(region, "pressure_", outflow, p, derivative(change, p), True)
        self._push_faces = FaceValues(region, flux, lambda face: face.own(flux) + driven(face))
        pushed = partial(momentum.acceleration, geometry, p, frozen.weights)
        self._push = push = derived.summed(region, flow.velocity, pushed)
        self._push_obliquely = FaceValues(
            region,
            flux,
            lambda f: f.own(flux) + simple_flow.oblique_flux(f, push, frozen, on_faces),
        )
        # Where every d is normal to its face, the second stage would find a correction of zero.
        grid, inner = region.grid, region.grid.side == NONE
        d, n = (grid.r_P + grid.r_N)[inner], grid.areas[inner]
        d, n = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (d, n))
        self._is_oblique = region.maximum(abs(d - n)) > 1e-9

    def __call__(self, relaxation: float) -> None:
        """The pressure takes only that share of its correction."""
        self._predict_flux()
        self._correct(relaxation)
        if self._is_oblique:
            self._push_obliquely()
            self._correct(relaxation)

    def _correct(self, relaxation: float) -> None:
        self.equation()
        self._push_faces()
        self._flow.pressure.add(relaxation * self._correction.rows)
        self._flow.velocity.add(self._density.rows * self._push.rows / self._stiffness.rows)
