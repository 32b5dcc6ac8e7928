"""Carry the fraction, the displacement and the plastic strain with the flux."""

import ufl

from dgvof.forms import fluxes, simple_transport
from dgvof.forms.geometry import Geometry
from dgvof.forms.memory import Averages
from dgvof.forms.mixture import Mixture
from dgvof.forms.operators import clip, least_squares
from dgvof.forms.strain import soil_strain
from dgvof.forms.surface import Plane, Surface, even_apertures
from dgvof.fv import derived
from dgvof.fv.fields import Constant, Field, derivative, flatten, record, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation
from dgvof.solver.parts import Attempt, Part, Previous

#: Solves for the displacement in a step. Each shrinks the error of the deferred correction by
#: about the Courant number.
SWEEPS = 2


def even_surface(region: Region, fraction: Field) -> Surface:
    plane = record(Plane, region.in_cells, normal=(region.dim,), point=(region.dim,))
    apertures = derived.across_faces(region, lambda face: even_apertures(face, fraction))
    return Surface(fraction, plane, apertures)


def soil_flux_of(region: Region, flux: Field, fraction: Field, mixture: Mixture) -> Field:
    """So that the mass flux carries the upwind cell's density."""
    return derived.across_faces(
        region, lambda f: f.own(flux) * fluxes.upwind(f, f.own(flux), mixture.weight(fraction))
    )


def fraction_equation(
    region: Region,
    geometry: Geometry,
    fraction: Field,
    flux: Field,
    previous: Previous,
    dt: Constant,
) -> Equation:
    c, q = fraction, test_function(fraction)
    gradient, old = derived.gradient(region, c), previous.of(c)
    residual = simple_transport.fraction_residual(geometry, flux, c, gradient, old, dt, q)
    matrix = derivative(simple_transport.implicit_part(geometry, flux, dt, c, q), c)
    return Equation(region, "fraction_", residual, c, matrix)


class MemoryStep(Part):
    """Displacement and plastic strain. Nothing in the outer loop reads them, so they come last."""

    title = "Displacement"

    def __init__(
        self,
        region: Region,
        displacement: Field,
        plastic_strain: Field,
        fraction: Field,
        velocity: Field,
        flux: Field,
        averages: Averages,
        previous: Previous,
        dt: Constant,
    ) -> None:
        geometry, c, scalar = region.geometry, clip(fraction), region.in_cells()
        fields, rates = (displacement, plastic_strain), flatten([velocity, averages.shear_rate])
        old = flatten([previous.of(field) for field in fields])
        passing = derived.across_faces(region, lambda face: face.own(flux) * face.interpolate(c))
        residual = simple_transport.memory_residual(
            geometry, passing, flatten(fields), old, c, rates, dt, flatten(test_function(fields))
        )
        implicit = simple_transport.implicit_part(
            geometry, passing, dt, scalar, test_function(scalar)
        )
        matrix = derivative(implicit, scalar)
        self._equation = Equation(region, "displacement_", residual, fields, matrix)

    def __call__(self, attempt: Attempt) -> None:
        for _ in range(SWEEPS):
            self._equation.correct()


def strain_of(region: Region, geometry: Geometry, displacement: Field, fraction: Field) -> Field:
    """Soil and ambient fluid count alike in the gradient."""
    u = displacement
    gradient = derived.summed(
        region, ufl.outer(u, u), lambda w: least_squares(geometry, lambda f: f.jump(u), w)
    )
    return derived.in_cells(region, soil_strain(geometry, u, gradient, clip(fraction)))
