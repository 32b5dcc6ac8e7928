"""The two stages of the pressure correction."""

import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl.core.expr import Expr

from dgvof.forms import continuity, momentum, simple_flow
from dgvof.forms.geometry import Face
from dgvof.forms.operators import norm
from dgvof.fv.assembly import Sum, face_values
from dgvof.fv.fields import rows, test_function
from dgvof.fv.unknowns import Unknowns
from dgvof.solver.medium import Medium
from dgvof.solver.simple.equation import Equation


class Corrections:
    """Make the flux divergence-free, and correct pressure and velocity to match.

    `stiffness` is the momentum equation's A_P / V.
    """

    def __init__(self, medium: Medium, stiffness: fem.Function, unknowns: Unknowns) -> None:
        self._medium, self._stiffness, self._unknowns = medium, stiffness, unknowns
        grid, frozen = medium.grid, medium.frozen
        geometry, density, on_faces = grid.geometry, frozen.density, grid.on_faces()
        self._correction = p = grid.in_cells()
        self._push, self._flux_change = grid.in_cells((grid.dim,)), grid.on_faces()
        q, w = test_function(p), test_function(self._push)

        def driven(face: Face) -> Expr:
            return continuity.flux_correction(face, p, on_faces)

        self._interpolate = face_values(
            grid, on_faces, lambda face: simple_flow.face_stiffness(face, density, stiffness)
        )
        self._predict_flux = face_values(
            grid,
            medium.flux,
            lambda face: continuity.face_flux(face, medium.flow.fields, frozen, stiffness),
        )
        leak = continuity.leak(geometry, p, stiffness, medium.anchor, q)
        self.equation = Equation(
            grid,
            unknowns,
            "pressure_",
            geometry.divergence(lambda face: face.own(medium.flux), q),
            ufl.derivative(geometry.divergence(driven, q) + leak, p),
        )
        self.equation.matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._push_faces = face_values(grid, self._flux_change, driven)
        self._push_cells = Sum(
            grid, self._push, momentum.acceleration(geometry, p, density, 0 * frozen.load, w)
        )

        # Where every d is normal to its face, the second stage would find a correction of zero.
        tilt = grid.on_faces()
        face_values(grid, tilt, lambda face: norm(face.n - face.d / face.gap))(grid.everywhere)
        self._push_obliquely = None
        if grid.maximum(tilt.x.array) > 1e-9:
            self._push_obliquely = face_values(
                grid,
                self._flux_change,
                lambda face: simple_flow.oblique_flux(face, self._push, density, on_faces),
            )

    def __call__(self, relaxation: float) -> None:
        """The pressure takes only that share of its correction."""
        everywhere = self._unknowns.region
        self._predict_flux(everywhere)
        self._interpolate(everywhere)
        self.equation.assemble()
        self._correct(relaxation)
        if self._push_obliquely:
            self._push_obliquely(everywhere)
            self._medium.flux.x.array[:] += self._flux_change.x.array
            self._correct(relaxation)

    def _correct(self, relaxation: float) -> None:
        medium, unknowns = self._medium, self._unknowns
        unknowns.put(self._correction, self.equation.cancel(*self.equation.residuals()))
        self._push_faces(unknowns.region)
        self._push_cells(unknowns.region)
        force = medium.properties["density"] * rows(self._push)
        medium.flux.x.array[:] += self._flux_change.x.array
        medium.flow["pressure"][:] += relaxation * rows(self._correction)
        medium.flow["velocity"][:] += force / rows(self._stiffness)
