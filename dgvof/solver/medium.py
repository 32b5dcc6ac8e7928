"""The fields that all parts of a time step share."""

from collections.abc import Callable

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import momentum
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import moments, trust_by_density
from dgvof.fv.assembly import Pointwise, Sum
from dgvof.fv.fields import test_function
from dgvof.fv.region import Region
from dgvof.meshes import Domain
from dgvof.solver.sides import Sides
from dgvof.solver.state import State

#: body_force(x, t, density): a force on a unit of volume, as a UFL vector.
BodyForce = Callable[[Expr, Expr, Expr], Expr]


class Medium:
    """Soil and ambient fluid on a region: the state of the flow, and the mixture's properties."""

    def __init__(
        self,
        case: Case,
        domain: Domain,
        region: Region,
        fraction: np.ndarray,
        body_force: BodyForce | None = None,
    ) -> None:
        self.case, self.region, geometry = case, region, region.geometry
        vector, tensor = (region.dim,), (region.dim, region.dim)
        self.origin = region.constant(domain.origin[: region.dim])
        self.mixture = mixture = _mixture(region, case)
        self.time, self.dt = region.constant(0.0), region.constant(1.0)
        self.sides = Sides(case, domain, region, fraction)

        self.state = State(region)
        self.state.tables["fraction"][:, 0] = fraction
        self.carried = carried = self.state.fields
        self.fraction, self.old_fraction = carried["fraction"], region.in_cells()
        self.flow = momentum.Flow(
            carried["velocity"],
            carried["pressure"],
            region.in_cells(tensor),
            region.in_cells(vector),
        )
        #: Normal velocities on faces, of the mixture and of the soil in it.
        self.flux, self.soil_flux = carried["flux"], region.on_faces()
        self.frozen = frozen = momentum.Frozen(
            dt=region.constant(1.0),
            density=region.in_cells(),
            old_density=mixture.density(self.old_fraction),
            soil_density=mixture.soil_density,
            old_velocity=region.in_cells(vector),
            load=region.in_cells(vector),
            mass_flux=mixture.mass_flux(self.flux, self.soil_flux),
            inverse_moments=region.in_cells(tensor),
        )

        density, load = mixture.density(self.fraction), mixture.buoyant_weight(self.fraction)
        if body_force is not None:
            load += body_force(geometry.centre + self.origin, self.time, density)
        #: Set density and load from the fraction.
        self.weigh = Pointwise(region, (frozen.density, frozen.load), (density, load))
        self._fit_geometry = self._inverting(geometry.inverse_moments)
        self._fit_density = self._inverting(
            frozen.inverse_moments, trust_by_density(frozen.density)
        )
        self.fits = self.flow.gradient, self.flow.acceleration
        fits = momentum.fits(geometry, *self.flow[:2], frozen, test_function(self.fits))
        #: Fit the flow's gradient and acceleration to its velocity and pressure.
        self.fit = Sum(region, self.fits, fits)

    def settle(self) -> None:
        """Follow a move of the region."""
        self.sides.apply()
        for evaluate in self._fit_geometry:
            evaluate()
        self.state.load()

    def schedule(self, time: float, dt: float, inertial_dt: float) -> None:
        """Set the next step's end and length, and the Δt of its momentum equation."""
        self.time.value, self.dt.value, self.frozen.dt.value = time, dt, inertial_dt

    def remember(self) -> None:
        """Start a step: the present state becomes the old one."""
        self.old_fraction.rows[:] = self.fraction.rows
        self.frozen.old_velocity.rows[:] = self.flow.velocity.rows

    def mix(self) -> None:
        """Follow a change of the fraction."""
        for evaluate in (self.weigh, *self._fit_density):
            evaluate()

    def masses(self) -> np.ndarray:
        """Of the owned cells."""
        return (self.frozen.density.array * self.region.geometry.volume.array)[: self.region.owned]

    def rms(self, velocity: np.ndarray) -> float:
        """The mass-weighted root mean square of a velocity in the cells."""
        mass = self.masses()
        energy, whole = self.region.total((mass @ velocity[: len(mass)] ** 2).sum(), mass.sum())
        return float(np.sqrt(energy / whole)) if whole else 0.0

    def _inverting(self, fit: Expr, *trust: Callable) -> tuple[Sum, Pointwise]:
        """What sets a field to the inverse of the moments of a least-squares fit."""
        sums = moments(self.region.geometry, test_function(fit), *trust)
        return Sum(self.region, fit, sums), Pointwise(self.region, fit, ufl.inv(fit))


def _mixture(region: Region, case: Case) -> Mixture:
    """The case's phases as Constants."""
    soil, ambient, arctan, constant = case.soil, case.ambient, case.numerics.arctan, region.constant
    return Mixture(
        soil_density=constant(soil.density),
        ambient_density=constant(ambient.density),
        min_viscosity=constant(soil.min_viscosity),
        ambient_viscosity=constant(ambient.viscosity),
        regularization=constant(soil.regularization),
        gravity=constant(case.gravity_in(region.dim)),
        arctan=(constant(arctan[0]), constant(arctan[1])) if arctan else None,
    )
