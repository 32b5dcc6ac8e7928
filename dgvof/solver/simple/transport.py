"""Carry the fraction, the displacement and the plastic strain with the flux."""

import numpy as np
from ufl.core.expr import Expr

from dgvof.forms import fluxes, simple_transport, strain
from dgvof.forms.operators import clip, least_squares
from dgvof.fv.assembly import FaceValues, Pointwise, Sum
from dgvof.fv.fields import derivative, test_function
from dgvof.solver.displacement import Memory
from dgvof.solver.fraction import leaving
from dgvof.solver.medium import Medium
from dgvof.solver.simple.equation import Equation

#: Solves for the displacement in a step. Each shrinks the error of the deferred correction by
#: about the Courant number.
SWEEPS = 2


class Fraction:
    """The soil's volume fraction."""

    def __init__(self, medium: Medium) -> None:
        self._medium, region = medium, medium.region
        geometry, c, flux, dt = region.geometry, medium.fraction, medium.flux, medium.dt
        gradient, q = region.in_cells((region.dim,)), test_function(c)
        fit = least_squares(geometry, lambda face: face.jump(c), test_function(gradient))
        self._differentiate = Sum(region, gradient, fit)
        self.equation = Equation(
            region,
            "fraction_",
            simple_transport.fraction_residual(
                geometry, flux, c, gradient, medium.old_fraction, dt, q
            ),
            derivative(simple_transport.implicit_part(geometry, flux, dt, c, q), c),
        )
        #: Let the medium's mass flux carry the upwind cell's density.
        self.update_mass_flux = FaceValues(
            region,
            medium.soil_flux,
            lambda f: f.own(flux) * fluxes.upwind(f, f.own(flux), medium.mixture.weight(c)),
        )

    def __call__(self) -> None:
        region, c = self._medium.region, self._medium.fraction
        self._differentiate()
        self.equation.assemble()
        c.array[: region.owned] += self.equation.change()
        region.share(c)

    def outflow(self) -> float:
        """The volume of soil that the step has carried out of the domain."""
        medium, region = self._medium, self._medium.region
        c = medium.fraction.array[region.faces[region.interior :, 0]]
        return float(medium.dt) * leaving(region, c * medium.flux.array[region.interior :].clip(0))


class Displacement:
    """Displacement and plastic strain. Soil and ambient fluid count alike in their gradient."""

    def __init__(self, medium: Medium, shear_rate: Expr) -> None:
        region, c, dt = medium.region, clip(medium.fraction), medium.dt
        geometry, self._memory = region.geometry, Memory(medium)
        memory, soil_flux, scalar = self._memory.vector, region.on_faces(), region.in_cells()
        old = region.in_cells(memory.ufl_shape)
        self._prepare = (
            Pointwise(region, old, memory),
            FaceValues(region, soil_flux, lambda face: face.own(medium.flux) * face.interpolate(c)),
        )
        rates = {"displacement": medium.flow.velocity, "plastic_strain": shear_rate}
        residual = simple_transport.memory_residual(
            geometry, soil_flux, memory, old, c, self._memory.rates(rates), dt, test_function(old)
        )
        implicit = simple_transport.implicit_part(
            geometry, soil_flux, dt, scalar, test_function(scalar)
        )
        self.equation = Equation(region, "displacement_", residual, derivative(implicit, scalar))

        u = medium.carried["displacement"]
        gradient, self._strain = region.in_cells((region.dim, region.dim)), region.in_cells()
        fit = least_squares(geometry, lambda face: face.jump(u), test_function(gradient))
        self._measure_strain = (
            Sum(region, gradient, fit),
            Pointwise(region, self._strain, strain.soil_strain(geometry, u, gradient, c)),
        )

    def __call__(self) -> None:
        for evaluate in (*self._prepare, self.equation.assemble):
            evaluate()
        for _ in range(SWEEPS):
            self._memory.correct(self.equation, self.equation.residual())

    def strain(self) -> np.ndarray:
        for evaluate in self._measure_strain:
            evaluate()
        return self._strain.array
