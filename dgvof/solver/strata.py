"""The soils that make up the ground: their properties in a cell, and their transport."""

from collections.abc import Sequence

import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import soils
from dgvof.forms.geometry import Face
from dgvof.forms.mixture import Mixture
from dgvof.fv.assembly import FaceValues, Sum
from dgvof.fv.fields import Field, record, test_function
from dgvof.fv.region import Region


class Strata:
    """`parts` are each soil's part of the fraction; None if there is only one."""

    def __init__(self, case: Case, region: Region, parts: Field | None) -> None:
        self.parts, self._region, self.count = parts, region, len(case.bodies)
        #: The mean flux of each in the last step.
        self.fluxes = None if parts is None else region.on_faces((self.count,))
        self.densities = [region.constant(body.soil.density) for body in case.bodies]

    def mean(self, values: Sequence[Expr | float]) -> Expr:
        """Of a property of each soil, in the cells."""
        return self._weighted(values, None if self.parts is None else soils.shares(self.parts))

    def mean_on(self, face: Face, values: Sequence[Expr | float]) -> Expr:
        return self._weighted(
            values, None if self.parts is None else soils.face_shares(face, self.parts)
        )

    def mass_flux(self, soil_flux: Expr, ambient_density: Expr) -> Expr:
        """What the soils add to the ambient fluid's, so that momentum moves with them."""
        fluxes = [soil_flux] if self.fluxes is None else self.fluxes
        pairs = zip(self.densities, fluxes, strict=True)
        return sum((density - ambient_density) * flux for density, flux in pairs)

    def _weighted(self, values: Sequence[Expr | float], shares: Expr) -> Expr:
        own = [
            value if isinstance(value, Expr) else self._region.constant(value) for value in values
        ]
        return own[0] if self.parts is None else ufl.dot(shares, ufl.as_vector(own))


class StrataStep:
    """Shares a sub-step's `flux` of soil out among the soils."""

    def __init__(self, region: Region, parts: Field, c: Field, flux: Field, dt: Expr) -> None:
        self._parts, self._dt, geometry, (count,) = parts, dt, region.geometry, parts.ufl_shape
        met = record(soils.Passage, region.in_cells, inflow=(count,), slope=(count, region.dim))
        self.fluxes, self._rates = region.on_faces((count,)), region.in_cells((count,))
        test = test_function(self._rates) / geometry.volume
        self._kernels = (
            Sum(region, met, soils.passage(geometry, parts, c, flux, test_function(met))),
            FaceValues(region, self.fluxes, lambda f: soils.fluxes(f, parts, c, flux, met, dt)),
            Sum(region, self._rates, geometry.divergence(lambda f: f.own(self.fluxes), test)),
        )

    def __call__(self) -> None:
        """Call it before the fraction has moved."""
        for evaluate in self._kernels:
            evaluate()
        self._parts.array[:] -= float(self._dt) * self._rates.array


def mixture_of(region: Region, case: Case, strata: Strata, water: Expr) -> Mixture:
    """The case's phases, of Constants."""
    soils, constant = [body.soil for body in case.bodies], region.constant
    ambient, arctan = case.ambient, case.numerics.arctan
    return Mixture(
        soil_density=strata.mean(strata.densities),
        greatest_density=max(strata.densities, key=float),
        ambient_density=constant(ambient.density),
        min_viscosity=strata.mean([soil.min_viscosity for soil in soils]),
        ambient_viscosity=constant(ambient.viscosity),
        regularization=constant(max(soil.regularization for soil in soils)),
        gravity=constant(case.gravity_in(region.dim)),
        arctan=(constant(arctan[0]), constant(arctan[1])) if arctan else None,
        water=water,
    )
