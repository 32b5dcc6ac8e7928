"""Strain rate, strength and viscosity on the faces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.forms import momentum, soils, viscosity
from dgvof.forms.geometry import Face
from dgvof.fv.assembly import FaceValues, Pointwise, Sum
from dgvof.fv.fields import record, test_function
from dgvof.law import Law
from dgvof.solver.contact import net_tension
from dgvof.solver.medium import Medium


class Rheology:
    """The law's response to the medium's flow. Only one small kernel depends on the law."""

    def __init__(self, medium: Medium, laws: Sequence[Law]) -> None:
        self._medium, region = medium, medium.region
        self._region, geometry = region, region.geometry
        mixture, flow, frozen = medium.mixture, medium.flow, medium.frozen
        self.dual = medium.carried["dual"]
        shape, count = self.dual.ufl_shape, (len(laws),)
        #: The strain rate; and the same where Newton's method last linearised.
        self.rate, self._base_rate = region.on_faces(shape), region.on_faces(shape)
        self.conditions = record(
            viscosity.Conditions, region.on_faces, shares=count, crossings=count
        )
        self.response = record(viscosity.Response, region.on_faces, relief=shape, direction=shape)
        self.drag = region.in_cells()
        #: The diagonal of the momentum equation, per volume.
        self.stiffness = frozen.density / frozen.dt + self.drag

        #: Divide each law's strength and the walls' friction; multiply the pressure in the skin.
        self.divisors, self.wall_divisor = region.constant(np.ones(len(laws))), region.constant(1.0)
        self.skin_factor = region.constant(1.0)
        self._update_conditions = FaceValues(
            region, self.conditions, lambda face: self._conditions(medium, face)
        )
        self.update_rate = FaceValues(
            region, self.rate, lambda face: momentum.face_strain_rate(face, flow, frozen)
        )
        self._soften = None
        if medium.water:
            m, v = mixture.regularization, frozen.old_velocity
            mixture = replace(mixture, regularization=region.on_faces())
            self._soften = FaceValues(
                region, mixture.regularization, lambda f: viscosity.afloat(f, m, v)
            )
        dual = viscosity.next_dual(self.dual, self._base_rate, self.rate, mixture.regularization)
        self._update_dual = Pointwise(region, self.dual, dual)

        def reduced(law: Law, divisor: Expr) -> viscosity.Law:
            strength = law.bind(region.mesh)
            return lambda state: strength(state) / divisor

        side, each = geometry.boundary, list(map(reduced, laws, self.divisors))
        response = viscosity.response(
            soils.layered(
                each, medium.strata.densities, self.conditions.shares, self.conditions.crossings
            ),
            mixture,
            side._replace(friction=side.friction / self.wall_divisor),
            self.conditions,
            geometry.x + medium.origin,
            self.rate,
            self.dual,
        )
        self.update_response = Pointwise(region, self.response, response)
        mu = self.response.viscosity
        drag = momentum.drag(geometry, lambda face: face.own(mu), test_function(self.drag))
        self.update_drag = Sum(region, self.drag, drag)

    def _conditions(self, medium: Medium, face: Face) -> viscosity.Conditions:
        wetting, frozen, options = medium.surface.wetting, medium.frozen, medium.case.safety
        solved = momentum.face_pressure(face, medium.flow, frozen)
        pressure, pore_pressure = medium.pores.on_face(face, solved, wetting.share(face))
        state = medium.fraction, wetting, pressure, medium.carried["plastic_strain"]
        nearness, traps_air = frozen.straining.nearness, int(not medium.at_rest)
        if medium.water:
            traps_air = ufl.conditional(face.mean(medium.water.fraction) > 0.01, 0, 1)
        found = viscosity.conditions(
            face, medium.mixture, *state, nearness, traps_air, medium.pores.buoyancy(face)
        )
        if medium.at_rest and options and options.least_depth:
            skin = medium.region.constant(options.least_depth) * face.mean(
                medium.mixture.soil_density
            )
            factor = ufl.conditional(medium.pores.mass_above(face) < skin, self.skin_factor, 1)
            found = found._replace(pressure=factor * found.pressure, floor=factor * found.floor)
        if (parts := medium.strata.parts) is not None:
            found = found._replace(
                shares=soils.face_shares(face, parts), crossings=soils.crossings(face, parts)
            )
        return found._replace(pore_pressure=pore_pressure)

    def evaluate(self, relax: bool = False) -> None:
        """Bring everything up to date with the flow, but the dual.

        To `relax` is to scale that down on faces that soil has just reached. It was the air's, and
        so at yield: the first update would apply the soil's whole strength.
        """
        before = self.conditions.soil.rows.copy()
        if self._soften:
            self._soften()
        self._update_conditions()
        if relax:
            self.dual.rows[:] *= (
                np.minimum(2 * before / (self.conditions.soil.rows + 1e-300), 1) ** 2
            )
        self.update_rate()
        self._respond()
        self.update_drag()

    def follow_pressure(self) -> None:
        """Give the law the present pressure."""
        self._update_conditions()
        self._respond()

    def _respond(self) -> None:
        self.update_response()
        if self._medium.sides.has_friction and net_tension(
            self._medium, self.conditions, self.response
        ):
            self.update_response()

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
        self.follow_pressure()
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
