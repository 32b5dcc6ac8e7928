"""Strain rate, strength and viscosity on the faces."""

import numpy as np

from dgvof.forms import momentum, viscosity
from dgvof.fv.assembly import FaceValues, Pointwise, Sum
from dgvof.fv.fields import record, test_function
from dgvof.law import Law
from dgvof.solver.medium import Medium


class Rheology:
    """The law's response to the medium's flow. Only one small kernel depends on the law."""

    def __init__(self, medium: Medium, law: Law) -> None:
        self._region = region = medium.region
        geometry, mixture, flow, frozen = (
            region.geometry,
            medium.mixture,
            medium.flow,
            medium.frozen,
        )
        self.dual = medium.carried["dual"]
        shape = self.dual.ufl_shape
        #: The strain rate; and the same where Newton's method last linearised.
        self.rate, self._base_rate = region.on_faces(shape), region.on_faces(shape)
        self.conditions = record(viscosity.Conditions, region.on_faces)
        self.response = record(viscosity.Response, region.on_faces, relief=shape, direction=shape)
        self.drag = region.in_cells()
        #: The diagonal of the momentum equation, per volume.
        self.stiffness = frozen.density / frozen.dt + self.drag

        c, wetting, strain = (
            medium.fraction,
            medium.surface.wetting,
            medium.carried["plastic_strain"],
        )
        #: Give the law the present pressure, wet share and plastic strain.
        self.update_conditions = FaceValues(
            region,
            self.conditions,
            lambda f: viscosity.conditions(
                f,
                mixture,
                c,
                wetting,
                momentum.face_pressure(f, flow, frozen),
                strain,
                frozen.straining.nearness,
            ),
        )
        self.update_rate = FaceValues(
            region, self.rate, lambda face: momentum.face_strain_rate(face, flow, frozen)
        )
        dual = viscosity.next_dual(self.dual, self._base_rate, self.rate, mixture.regularization)
        self._update_dual = Pointwise(region, self.dual, dual)
        #: Divides the law's strength, and the friction of Coulomb walls.
        self.reduction = region.constant((1.0, 1.0))
        strength, side = law.bind(region.mesh), geometry.boundary
        response = viscosity.response(
            lambda state: strength(state) / self.reduction[0],
            mixture,
            side._replace(friction=side.friction / self.reduction[1]),
            self.conditions,
            geometry.x + medium.origin,
            self.rate,
            self.dual,
        )
        self.update_response = Pointwise(region, self.response, response)
        mu = self.response.viscosity
        drag = momentum.drag(geometry, lambda face: face.own(mu), test_function(self.drag))
        self.update_drag = Sum(region, self.drag, drag)

    def evaluate(self) -> None:
        """Bring everything up to date with the flow, but the dual."""
        self.update_conditions()
        self.update_rate()
        self.update_response()
        self.update_drag()

    def relax_newly_wet(self) -> None:
        """Scale the dual down on faces that soil has just reached.

        It was the air's, and so at yield: the first update would apply the soil's whole strength.
        """
        before = self.conditions.soil.rows.copy()
        self.update_conditions()
        self.dual.rows[:] *= np.minimum(2 * before / (self.conditions.soil.rows + 1e-300), 1) ** 2

    def follow_update(self) -> None:
        """Move the strain rate and the dual on, after Newton's update of the flow."""
        self._base_rate.array[:] = self.rate.array
        self.update_rate()
        self._update_dual()

    def overshoot(self) -> float:
        """The stress by which the dual exceeds the strength, as a share of the stress (rms)."""
        strength, use = self.response.strength.array, self._use()
        return self._share(strength * np.maximum(use - 1, 0), strength * np.minimum(use, 1))

    def catch_up(self, drift: float) -> bool:
        """Give the law the present pressure, if the stress then changes by more than this share."""
        arrays = [field.array for field in (*self.conditions, *self.response)]
        kept, strength = [array.copy() for array in arrays], self.response.strength.array
        before, use = strength.copy(), np.minimum(self._use(), 1)
        self.update_conditions()
        self.update_response()
        change, stress = (strength - before) * use, before * use
        # The stress within a strong body would hide a change in the friction under it.
        on_bed = self._region.geometry.boundary.coulomb.array
        if max(self._share(change, stress), self._share(change * on_bed, stress * on_bed)) > drift:
            return True
        for array, values in zip(arrays, kept, strict=True):
            array[:] = values
        return False

    def _use(self) -> np.ndarray:
        """|W|: the stress over the strength."""
        return np.sqrt(np.einsum("ij,ij->i", self.dual.rows, self.dual.rows))

    def _share(self, part: np.ndarray, whole: np.ndarray) -> float:
        """The rms of one stress over that of another, as forces: flat cells have small sides."""
        counted = self._region.counted * self._region.geometry.area.array**2
        of_part, of_whole = self._region.total(counted @ part**2, counted @ whole**2)
        return float(np.sqrt(of_part / of_whole)) if of_whole > 0 else 0.0
