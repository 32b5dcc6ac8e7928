"""Strain rate, strength and viscosity on the faces."""

import numpy as np
import ufl
from dolfinx import fem

from dgvof.forms import momentum, strain_rate, viscosity
from dgvof.fv.assembly import Pointwise, Sum, face_values
from dgvof.fv.fields import Record, rows, test_function
from dgvof.fv.region import Region
from dgvof.law import Law
from dgvof.solver.medium import Medium, mixture_on


class Rheology:
    """The law's response to the medium's flow. Only one small kernel depends on the law."""

    def __init__(self, medium: Medium, law: Law) -> None:
        self._medium, grid, mixture = medium, medium.grid, medium.mixture
        flow, frozen, shape = (
            medium.flow.fields,
            medium.frozen,
            (strain_rate.components(grid.geometry),),
        )
        self.rate, self.dual = grid.on_faces(shape), grid.on_faces(shape)
        #: Where Newton's method last linearised.
        self._base_rate, self._base_dual = grid.on_faces(shape), grid.on_faces(shape)
        self.conditions = Record(viscosity.Conditions, grid.on_faces)
        self.response = Record(viscosity.Response, grid.on_faces, relief=shape, direction=shape)
        self.drag = grid.in_cells()
        #: The diagonal of the momentum equation, per volume.
        self.stiffness = frozen.density / frozen.dt + self.drag

        plastic_strain = medium.memory[grid.dim]
        #: Give the law the present pressure, fraction and plastic strain.
        self.update_conditions = face_values(
            grid,
            self.conditions.function,
            lambda face: viscosity.conditions(
                face, mixture, medium.fraction, flow.pressure, frozen.load, plastic_strain
            ),
        )
        self.update_rate = face_values(
            grid, self.rate, lambda face: momentum.face_strain_rate(face, flow, frozen)
        )
        mixture = mixture_on(grid.face_mesh, medium.case)
        dual = viscosity.next_dual(
            self._base_dual, self._base_rate, self.rate, mixture.regularization
        )
        self.update_dual = Pointwise(grid, self.dual, dual)
        x = ufl.SpatialCoordinate(grid.face_mesh) + fem.Constant(grid.face_mesh, medium.origin)
        #: Divides the law's strength, and the friction of Coulomb walls.
        self.reduction = fem.Constant(grid.face_mesh, np.ones(2))
        strength, side = law.bind(grid.face_mesh), grid.boundary.fields
        response = viscosity.response(
            lambda state: strength(state) / self.reduction[0],
            mixture,
            side._replace(friction=side.friction / self.reduction[1]),
            self.conditions.fields,
            x,
            self.rate,
            self.dual,
        )
        self.update_response = Pointwise(grid, self.response.function, response)
        mu = self.response.fields.viscosity
        drag = momentum.drag(grid.geometry, lambda face: face.own(mu), test_function(self.drag))
        self.update_drag = Sum(grid, self.drag, drag)

    def evaluate(self, band: Region) -> None:
        """Bring everything up to date with the flow, but the dual."""
        self.response["viscosity"][:] = float(self._medium.mixture.ambient_viscosity)
        self.update_conditions(band)
        self.update_rate(band)
        self.update_response(band)
        self.update_drag(band)

    def linearise(self) -> None:
        """Let `update_dual` start from the present strain rate and dual."""
        self._base_rate.x.array[:] = self.rate.x.array
        self._base_dual.x.array[:] = self.dual.x.array

    def overshoot(self, band: Region) -> float:
        """The stress by which the dual exceeds the strength, as a share of the stress (rms)."""
        strength, use = self._strength(band), self._use(band)
        return self._share(strength * np.maximum(use - 1, 0), strength * np.minimum(use, 1))

    def catch_up(self, band: Region, drift: float) -> bool:
        """Give the law the present pressure, if the stress then changes by more than this share."""
        arrays = self.conditions.function.x.array, self.response.function.x.array
        kept, strength = [array.copy() for array in arrays], self._strength(band)
        self.update_conditions(band)
        self.update_response(band)
        use = np.minimum(self._use(band), 1)
        if self._share((self._strength(band) - strength) * use, strength * use) > drift:
            return True
        for array, values in zip(arrays, kept, strict=True):
            array[:] = values
        return False

    def _strength(self, band: Region) -> np.ndarray:
        return self.response["strength"][band.faces, 0]

    def _use(self, band: Region) -> np.ndarray:
        """|W|: the stress over the strength."""
        dual = rows(self.dual).take(band.faces, axis=0)
        return np.sqrt(np.einsum("ij,ij->i", dual, dual))

    def _share(self, part: np.ndarray, whole: np.ndarray) -> float:
        of_part, of_whole = self._medium.grid.total(part @ part, whole @ whole)
        return float(np.sqrt(of_part / of_whole)) if of_whole > 0 else 0.0
