"""Carry displacement, plastic strain and any other property with the soil."""

from collections.abc import Mapping
from functools import partial

import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import memory as forms
from dgvof.forms.geometry import Geometry
from dgvof.forms.momentum import Flow
from dgvof.forms.operators import least_squares
from dgvof.forms.strain import soil_strain
from dgvof.forms.viscosity import Solved
from dgvof.fv import derived
from dgvof.fv.assembly import Pointwise
from dgvof.fv.fields import Constant, Field, derivative, flatten, test_function
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation
from dgvof.solver.parts import Attempt, Part, Previous
from dgvof.solver.state import State


class Memory:
    """The fields that move with the soil as one vector, and its gradient from soil alone."""

    def __init__(self, region: Region, geometry: Geometry, state: State, fraction: Field) -> None:
        self.names = [name for name, kind in state.kinds.items() if kind.with_soil]
        self.fields = tuple(state.fields[name] for name in self.names)
        self.vector = vector = flatten(self.fields)
        trust, shape = forms.trust_in_soil(fraction), ufl.outer(vector, geometry.centre)
        fit = derived.fit(region, trust)
        #: The area of a cell's faces towards neighbours that have a sound fit.
        self.support = derived.summed(region, 1, partial(forms.sound_neighbours, geometry, fit, 1))
        own = derived.summed(
            region,
            shape,
            lambda w: least_squares(geometry, lambda f: f.jump(vector), w, fit.inverse, trust),
        )
        nearby = partial(forms.neighbours_slope, geometry, fit, own, self.support)
        self.gradient = derived.in_cells(region, own + derived.summed(region, shape, nearby))

    def rates(self, given: Mapping[str, Expr]) -> Expr:
        """The vector of their rates of change. A field that is not named keeps its value."""
        pairs = zip(self.names, self.fields, strict=True)
        return flatten([given.get(name, 0 * field) for name, field in pairs])

    def gradient_of(self, name: str) -> Expr:
        """A row for each component of that field."""
        place = self.names.index(name)
        start = sum(field.width for field in self.fields[:place])
        return ufl.as_tensor([self.gradient[start + i, :] for i in range(self.fields[place].width)])


class MemoryStep(Part):
    """The handover between cells is implicit; the advance is by the explicit midpoint rule."""

    title = "Displacement"

    def __init__(
        self,
        case: Case,
        region: Region,
        memory: Memory,
        fraction: Field,
        flow: Flow,
        soil_flux: Field,
        averages: forms.Averages,
        previous: Previous,
        dt: Constant,
    ) -> None:
        geometry, vector, old_c = region.geometry, memory.vector, previous.of(fraction)
        self._has_fixed_step, self._dt = bool(case.time and case.time.step), region.constant(1.0)
        v = previous.of(flow.velocity)
        arriving = partial(forms.arrivals, geometry, v, previous.of(flow.gradient), soil_flux)
        arrivals = derived.summed(region, ufl.zero(1 + region.dim), arriving)
        v = forms.soil_velocity(geometry, v, old_c, arrivals, dt)

        def handover(field: Expr, gradient: Expr, old: Expr, test: Expr) -> ufl.Form:
            return forms.handover(geometry, field, gradient, old, old_c, soil_flux, dt, test)

        start, scalar = region.in_cells(vector.ufl_shape), region.in_cells()
        mismatch = handover(vector, previous.of(memory.gradient), vector, test_function(start))
        matrix = derivative(handover(scalar, geometry.centre, 0, test_function(scalar)), scalar)
        self._handover = Equation(region, "displacement_", mismatch, memory.fields, matrix)

        self._keep = Pointwise(region, start, vector)
        rates = memory.rates({"displacement": v, "plastic_strain": averages.shear_rate})
        around = partial(forms.room, geometry, vector, memory.gradient, v, fraction)
        room = derived.summed(region, forms.Room(vector, vector, vector), around)
        advanced = forms.advance(start, memory.gradient, v, rates, room, memory.support, self._dt)
        self._advance = Pointwise(region, memory.fields, advanced)

    def __call__(self, attempt: Attempt) -> None:
        self._handover.correct()
        # Only a fixed step can carry the soil further than a cell.
        count = 1 + int(2 * attempt.turnover * attempt.dt) * self._has_fixed_step
        for _ in range(count):
            self._keep()
            for share in (0.5, 1.0):
                self._dt.set(share * attempt.dt / count)
                self._advance()


def strain_of(region: Region, displacement: Field, memory: Memory, fraction: Field) -> Field:
    gradient = memory.gradient_of("displacement")
    return derived.in_cells(region, soil_strain(region.geometry, displacement, gradient, fraction))


def averages_of(region: Region, fraction: Field, solved: Solved) -> forms.Averages:
    form = partial(forms.soil_average, region.geometry, fraction, solved.rate, solved.viscosity)
    weight, *sums = derived.summed(region, ufl.zero(3), form)
    return derived.in_cells(region, forms.Averages(*(each / weight for each in sums)))
