"""The fields that all parts of a time step share."""

from collections.abc import Callable

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import momentum, weights
from dgvof.forms.geometry import Face
from dgvof.forms.loads import surcharge_heads
from dgvof.forms.operators import clip, moments, norm, propped
from dgvof.fv.assembly import FaceValues, Pointwise, Sum
from dgvof.fv.fields import record, test_function
from dgvof.fv.region import Region
from dgvof.site.meshing import Site
from dgvof.solver.beginning import first_state
from dgvof.solver.loads import Loads
from dgvof.solver.sides import Sides
from dgvof.solver.strata import Strata, mixture_of
from dgvof.solver.surface import Surface
from dgvof.solver.water.lake import Water
from dgvof.solver.water.pores import Pores
from dgvof.solver.water.seepage import find_groundwater

#: body_force(x, t, density): a force on a unit of volume, as a UFL vector.
BodyForce = Callable[[Expr, Expr, Expr], Expr]


class Medium:
    """Soil and ambient fluid on a region: the state of the flow, and the mixture's properties."""

    def __init__(
        self,
        case: Case,
        site: Site,
        region: Region,
        body_force: BodyForce | None = None,
        at_rest: bool = False,
    ) -> None:
        self.case, self.region, self.at_rest = case, region, at_rest
        self.origin = region.constant(site.domain.origin[: region.dim])
        self.time, self.dt = region.constant(0.0), region.constant(1.0)
        self.sides = Sides(case, site, region)
        self.seepage = find_groundwater(case, site, region.grid)
        self.state = first_state(case, site, region, self.seepage, at_rest)
        self.carried = carried = self.state.fields
        self.strata = Strata(case, region, carried.get("parts"))
        self.mixture = mixture = mixture_of(region, case, self.strata, carried.get("water", 0))
        self.loads, self._body_force = Loads(case, site, region, mixture), body_force
        self.water = water = None
        if "water" in carried:
            self.water = water = Water(case, region, carried, mixture, self.loads.shaking)
        #: The fraction of all that is not ambient fluid.
        self.filled = water.filled if water else carried["fraction"]
        self.pores = Pores(case, region, self.state, self.strata, mixture, self.filled, at_rest)

        self.fraction, self.old_fraction = carried["fraction"], region.in_cells()
        self.fits = region.in_cells((region.dim, region.dim)), region.in_cells((region.dim,))
        self.flow = momentum.Flow(carried["velocity"], carried["pressure"], *self.fits)
        #: Normal velocities on faces, of the mixture and of the soil in it.
        self.flux, self.soil_flux = carried["flux"], region.on_faces()

        #: The paper's procedure takes each cell as an even mixture, and never finds its surface.
        self._is_sharp = case.numerics.scheme == "newton"
        self.surface = Surface(region, self.fraction, self._load(1.0))
        self._radiate = None
        if water and self.sides.sponges:
            lake = self.state.tables["water"][:, 0]
            water.place_sponges(self.sides.sponges, lake, case.gravity_strength)
            self._radiate = water.radiation(self.pores.elevation, self.surface)

        self.frozen = self._frozen()
        self._prepare_weighing()
        self._prepare_fits()

    def _load(self, c: Expr) -> Expr:
        """The force on a unit of volume with that fraction of soil, and no free water."""
        load = self.mixture.buoyant_weight(c) + c * (self.pores.uplift + self.loads.on_soil)
        if self._body_force:
            x = self.region.geometry.centre + self.origin
            load += self._body_force(x, self.time, self.mixture.density(c))
        return load

    def _frozen(self) -> momentum.Frozen:
        region, water, ambient = self.region, self.water, self.mixture.ambient_density
        vector, densities = (region.dim,), [body.soil.density for body in self.case.bodies]
        mass_flux = ambient * self.flux + self.strata.mass_flux(self.soil_flux, ambient)
        if water and self.case.water:
            densities.append(self.case.water.density)
            mass_flux += water.density * water.flux
        return momentum.Frozen(
            dt=region.constant(1.0),
            density=region.in_cells(),
            old_density=region.in_cells(),
            heavy_density=region.constant(min(densities)),
            old_velocity=region.in_cells(vector),
            load=region.in_cells(vector),
            heads=record(momentum.Heads, region.on_faces),
            mass_flux=mass_flux,
            weights=record(weights.Weights, region.on_faces),
            straining=record(weights.Straining, region.on_faces),
            bed=region.in_cells(vector),
            inverse_moments=region.in_cells(vector * 2),
            damping=water.damping * water.density * water.fraction if water else 0,
        )

    def _prepare_weighing(self) -> None:
        region, frozen, c = self.region, self.frozen, self.fraction
        density, whole = self.mixture.density(c), self._load(c)
        in_air = self._load(0.0) + 0 * region.geometry.centre
        on_soil = (whole - in_air) / ufl.max_value(c, 1e-12)
        if water := self.water:
            density += water.density * clip(water.fraction)
            whole, on_soil = whole + water.load * water.fraction, on_soil - water.load
        self._in_air, self._on_soil = (region.in_cells((region.dim,)) for _ in range(2))
        weighed = frozen.density, frozen.load, self._in_air, self._on_soil
        self._weigh = Pointwise(region, weighed, (density, whole, in_air, on_soil))
        on_faces = (*frozen.heads, *frozen.weights, *frozen.straining)
        self._weigh_faces = FaceValues(region, on_faces, self._on_faces)

    def _prepare_fits(self) -> None:
        region, frozen, geometry = self.region, self.frozen, self.region.geometry
        plain, fit = geometry.inverse_moments, frozen.inverse_moments
        self._fit_geometry = (
            Sum(region, plain, moments(geometry, test_function(plain))),
            Pointwise(region, plain, ufl.inv(plain)),
            Sum(region, frozen.bed, momentum.bed(geometry, test_function(frozen.bed))),
            Pointwise(region, frozen.bed, frozen.bed / (norm(frozen.bed) + 1e-300)),
        )
        self._fit_density = (
            Sum(region, fit, moments(geometry, test_function(fit), frozen.straining.trust)),
            Pointwise(region, fit, propped(geometry, fit).inverse),
        )
        fits = momentum.fits(geometry, *self.flow[:2], frozen, test_function(self.fits))
        #: Fit the flow's gradient and acceleration to its velocity and pressure.
        self.fit = Sum(region, self.fits, fits)

    def settle(self) -> None:
        """Follow a move of the region."""
        self.sides.apply()
        self.loads.apply()
        if self.water:
            self.water.apply()
        for evaluate in self._fit_geometry:
            evaluate()
        self.state.load()

    def follow_rim(self) -> None:
        """Follow a narrowing of the region, which keeps all else."""
        self.sides.open_rim()
        for evaluate in (*self._fit_geometry, self._weigh_faces, *self._fit_density, self.fit):
            evaluate()

    def schedule(self, time: float, dt: float, inertial_dt: float) -> None:
        """Set the next step's end and length, and the Δt of its momentum equation."""
        self.time.value, self.dt.value, self.frozen.dt.value = time, dt, inertial_dt
        self.loads.schedule(time - dt, time)

    def remember(self) -> None:
        """Start a step: the present state becomes the old one."""
        self.old_fraction.rows[:] = self.fraction.rows
        self.frozen.old_density.rows[:] = self.frozen.density.rows
        self.frozen.old_velocity.rows[:] = self.flow.velocity.rows

    def weigh(self) -> None:
        """Set the density and the loads from the fraction, and from its surface if it has one."""
        self._weigh()
        self._weigh_faces()

    def find_surfaces(self) -> None:
        self.surface()
        if self.water:
            self.water.find_surface()

    def mix(self) -> None:
        """Follow a change of the fraction."""
        for evaluate in (self.weigh, *self._fit_density):
            evaluate()
        for overburden in self.pores.sums:
            overburden()
        if self._radiate:
            self._radiate()

    def wet_share(self, face: Face) -> Expr:
        """That of soil or water."""
        top = self.water.surface if self.water else self.surface
        return top.wetting.share(face) if self._is_sharp else face.mean(self.fraction)

    def masses(self) -> np.ndarray:
        """Of the owned cells."""
        return (self.frozen.density.array * self.region.geometry.volume.array)[: self.region.owned]

    def rms(self, velocity: np.ndarray) -> float:
        """The mass-weighted root mean square of a velocity in the cells."""
        mass = self.masses()
        energy, whole = self.region.total((mass @ velocity[: len(mass)] ** 2).sum(), mass.sum())
        return float(np.sqrt(energy / whole)) if whole else 0.0

    def _on_faces(self, face: Face) -> tuple[Expr, ...]:
        c, density, contact = self.fraction, self.frozen.density, self.surface.wetting.contact(face)
        return (
            *self._heads(face),
            *weights.by_mass(face, density, weights.NEGLIGIBLE * self._is_sharp),
            *weights.straining(face, c, density, contact),
        )

    def _heads(self, face: Face) -> momentum.Heads:
        c, load, surface = self.fraction, self.frozen.load, self.surface
        if not self._is_sharp:
            return momentum.even_heads(face, load)
        parts = [
            momentum.even_heads(face, self._in_air),
            momentum.soil_heads(face, c, self._on_soil, surface.plane, surface.wetting),
        ]
        if water := self.water:
            load, top = water.load + 0 * self._in_air, water.surface
            parts.append(momentum.soil_heads(face, water.filled, load, top.plane, top.wetting))
        if self.loads.pressure is not None:
            parts.append(surcharge_heads(face, self.loads.pressure, c, surface.wetting))
        return momentum.Heads(*map(sum, zip(*parts, strict=True)))
