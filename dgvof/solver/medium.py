"""The fields that all parts of a time step share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import momentum
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import moments, trust_by_density
from dgvof.fv.assembly import Pointwise, Sum
from dgvof.fv.fields import Record, rows, test_function
from dgvof.fv.grid import Grid
from dgvof.fv.region import Region

#: body_force(x, t, density): a force on a unit of volume, as a UFL vector.
BodyForce = Callable[[Expr, Expr, Expr], Expr]


class Properties(NamedTuple):
    density: Expr
    load: Expr


class Medium:
    """Soil and ambient fluid on a grid: the state of the flow, and the mixture's properties."""

    def __init__(
        self, case: Case, grid: Grid, origin: np.ndarray, body_force: BodyForce | None = None
    ) -> None:
        self.grid, dim = grid, grid.dim
        self.case, self.origin = case, origin[:dim]
        self.mixture = mixture_on(grid.mesh, case)
        self.time, self.dt = grid.constant(0.0), grid.constant(1.0)

        self.fraction, self.old_fraction = grid.in_cells(), grid.in_cells()
        vector, tensor = (dim,), (dim, dim)
        self.flow = Record(
            momentum.Flow, grid.in_cells, velocity=vector, gradient=tensor, acceleration=vector
        )
        #: The rate of change of the velocity in the last step, from which the next is guessed.
        self.trend = grid.in_cells(vector)
        #: Displacement, then plastic strain.
        self.memory = grid.in_cells((dim + 1,))
        #: Normal velocities on faces, of the mixture and of the soil in it.
        self.flux, self.soil_flux = grid.on_faces(), grid.on_faces()
        #: 1 in the cell whose pressure is zero, if no open side sets the level.
        self.anchor = grid.in_cells()

        self.properties = Record(Properties, grid.in_cells, load=vector)
        self.frozen = momentum.Frozen(
            dt=grid.constant(1.0),
            density=self.properties.fields.density,
            old_density=self.mixture.density(self.old_fraction),
            soil_density=self.mixture.soil_density,
            old_velocity=grid.in_cells(vector),
            load=self.properties.fields.load,
            mass_flux=self.mixture.mass_flux(self.flux, self.soil_flux),
            inverse_moments=grid.in_cells(tensor),
        )
        density, load = (
            self.mixture.density(self.fraction),
            self.mixture.buoyant_weight(self.fraction),
        )
        if body_force is not None:
            x = grid.geometry.centre + grid.constant(tuple(self.origin))
            load += body_force(x, self.time, density)
        #: Set density and load from the fraction.
        self.weigh = Pointwise(grid, self.properties.function, Properties(density, load))

        fit, flow = self.frozen.inverse_moments, self.flow.fields
        trust = trust_by_density(self.frozen.density)
        self._moments = Sum(grid, fit, moments(grid.geometry, test_function(fit), trust))
        self._invert = Pointwise(grid, fit, ufl.inv(fit))
        lift = momentum.lift(
            grid.geometry, flow.velocity, flow.pressure, self.frozen, self.flow.tests
        )
        #: Fit the flow's gradient and acceleration to its velocity and pressure.
        self.fit = Sum(grid, self.flow.function, lift, keep=True)

    def schedule(self, time: float, dt: float, inertial_dt: float) -> None:
        """Set the next step's end and length, and the Δt of its momentum equation."""
        self.time.value, self.dt.value, self.frozen.dt.value = time, dt, inertial_dt

    def remember(self) -> None:
        """Start a step: the present state becomes the old one."""
        self.old_fraction.x.array[:] = self.fraction.x.array
        rows(self.frozen.old_velocity)[:] = self.flow["velocity"]

    def rms(self, velocity: np.ndarray) -> float:
        """The mass-weighted root mean square of a velocity in the cells."""
        grid = self.grid
        mass = self.properties["density"][: grid.owned, 0] * grid.volumes
        energy, whole = grid.total((mass @ velocity[: grid.owned] ** 2).sum(), mass.sum())
        return float(np.sqrt(energy / whole))

    def mix(self, band: Region) -> None:
        """Follow a change of the fraction. Outside the band, traces of soil weigh nothing."""
        self.properties["density"][:] = float(self.mixture.ambient_density)
        self.properties["load"][:] = 0
        self.weigh(band)
        self._moments(band)
        self._invert(band)


def mixture_on(mesh: Mesh, case: Case) -> Mixture:
    """The case's phases as Constants. An expression can only use those of its own mesh."""

    def constant(value: float | tuple[float, ...]) -> fem.Constant:
        return fem.Constant(mesh, np.array(value, dtype=float))

    soil, ambient, arctan = case.soil, case.ambient, case.numerics.arctan
    return Mixture(
        soil_density=constant(soil.density),
        ambient_density=constant(ambient.density),
        min_viscosity=constant(soil.min_viscosity),
        ambient_viscosity=constant(ambient.viscosity),
        regularization=constant(soil.regularization),
        gravity=constant(case.gravity_in(mesh.geometry.dim)),
        arctan=(constant(arctan[0]), constant(arctan[1])) if arctan else None,
    )
