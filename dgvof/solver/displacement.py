"""Carry displacement, plastic strain and any other property with the soil."""

from collections.abc import Mapping

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.forms import displacement, strain
from dgvof.forms.operators import Fit, least_squares, moments, propped
from dgvof.fv.assembly import Blocks, Pointwise, Sum
from dgvof.fv.fields import Field, derivative, flatten, record, test_function
from dgvof.fv.unknowns import ScalarSystem
from dgvof.solver.medium import Medium


class Memory:
    """The fields that move with the soil, as one vector."""

    def __init__(self, medium: Medium) -> None:
        self._names = [name for name, kind in medium.state.kinds.items() if kind.with_soil]
        self.fields = tuple(medium.carried[name] for name in self._names)
        self.vector = flatten(self.fields)

    def rates(self, given: Mapping[str, Expr]) -> Expr:
        """The vector of their rates of change. A field that is not named keeps its value."""
        pairs = zip(self._names, self.fields, strict=True)
        return flatten([given.get(name, 0 * field) for name, field in pairs])

    def rows_of(self, name: str, gradient: Expr) -> Expr:
        """One field's part of the vector's gradient."""
        place = self._names.index(name)
        start = sum(field.width for field in self.fields[:place])
        return ufl.as_tensor([gradient[start + i, :] for i in range(self.fields[place].width)])

    def correct(self, system: ScalarSystem, residual: Field) -> None:
        """Cancel a residual, with one matrix for all components."""
        components = (component for field in self.fields for component in field.rows.T)
        for component, part in zip(components, residual.rows.T, strict=True):
            component[: system.region.owned] -= system.solve(part)
        system.region.share(*self.fields)


class MemoryGradient:
    """The gradient of the memory, from soil alone."""

    def __init__(self, medium: Medium, memory: Expr) -> None:
        region, geometry, dim = medium.region, medium.region.geometry, medium.region.dim
        self.field, self._borrowed = (region.in_cells((len(memory), dim)) for _ in range(2))
        sums = region.in_cells((dim, dim))
        #: The area of a cell's faces towards neighbours that have a sound fit.
        self.lenders = count = region.in_cells()
        fit = record(Fit, region.in_cells, inverse=(dim, dim))
        trust, test = displacement.trust_in_soil(medium.fraction), test_function(self.field)
        self._prepare = (
            Sum(region, sums, moments(geometry, test_function(sums), trust)),
            Pointwise(region, fit, propped(geometry, sums)),
            Sum(region, count, displacement.lenders(geometry, fit, 1, test_function(count))),
        )
        own = least_squares(geometry, lambda face: face.jump(memory), test, fit.inverse, trust)
        borrowed = displacement.borrowed_slope(geometry, fit, self.field, count, test)
        self._parts = Sum(region, self.field, own), Sum(region, self._borrowed, borrowed)

    def refit(self) -> None:
        """Follow a change of the fraction."""
        for evaluate in self._prepare:
            evaluate()
        self.update()

    def update(self) -> None:
        """Follow a change of the memory."""
        for evaluate in self._parts:
            evaluate()
        self.field.array[:] += self._borrowed.array


class DisplacementStep:
    """The handover between cells is implicit; the advance is by the explicit midpoint rule."""

    def __init__(self, medium: Medium, rate: Expr, viscosity: Expr) -> None:
        self._medium, region = medium, medium.region
        geometry, c, v = region.geometry, medium.fraction, medium.frozen.old_velocity
        arrivals = region.in_cells((1 + region.dim,))
        form = displacement.arrivals(
            geometry, v, medium.flow.gradient, medium.soil_flux, test_function(arrivals)
        )
        self._sum_arrivals = Sum(region, arrivals, form)
        v = displacement.soil_velocity(geometry, v, medium.old_fraction, arrivals, medium.dt)
        self._memory = memory = Memory(medium)
        self.gradient = MemoryGradient(medium, memory.vector)
        gradient, shape = self.gradient.field, memory.vector.ufl_shape
        self._residual, start = region.in_cells(shape), region.in_cells(shape)
        self._averages, self._dt = region.in_cells((3,)), region.constant(1.0)

        def handover(field: Expr, gradient: Expr, old: Expr, test: Expr) -> ufl.Form:
            moved = medium.old_fraction, medium.soil_flux, medium.dt
            return displacement.handover(geometry, field, gradient, old, *moved, test)

        mismatch = handover(memory.vector, gradient, memory.vector, test_function(self._residual))
        self._mismatch = Sum(region, self._residual, mismatch, shared=False)
        scalar = region.in_cells()
        matrix = derivative(handover(scalar, geometry.centre, 0, test_function(scalar)), scalar)
        self.system = ScalarSystem(Blocks(region, matrix), "displacement_")

        tests = test_function(self._averages)
        averages = displacement.soil_average(geometry, c, rate, viscosity, tests)
        self._average = Sum(region, self._averages, averages)
        self._keep = Pointwise(region, start, memory.vector)
        shear_rate = self._averages[1] / self._averages[0]
        rates = memory.rates({"displacement": v, "plastic_strain": shear_rate})
        room = record(displacement.Room, region.in_cells, above=shape, below=shape, dissent=shape)
        form = displacement.room(geometry, memory.vector, gradient, v, c, test_function(room))
        self._sum_room = Sum(region, room, form)
        lenders = self.gradient.lenders
        advanced = displacement.advance(start, gradient, v, rates, room, lenders, self._dt)
        self._advance = Pointwise(region, memory.fields, advanced)

        self._strain, u = region.in_cells(), medium.carried["displacement"]
        value = strain.soil_strain(geometry, u, memory.rows_of("displacement", gradient), c)
        self._measure_strain = Pointwise(region, self._strain, value)

    def __call__(self, substeps: int = 1) -> None:
        """Follow the last move of the fraction. The gradient must fit the soil before that."""
        self.system.assemble()
        self._mismatch()
        self._memory.correct(self.system, self._residual)
        self._average()
        self._sum_arrivals()
        self.gradient.refit()
        for _ in range(substeps):
            self._keep()
            for share in (0.5, 1.0):
                self._dt.value = share * float(self._medium.dt) / substeps
                self._sum_room()
                self._advance()
                self.gradient.update()

    def slope_of(self, name: str) -> Expr:
        """The gradient of a scalar that the soil carries."""
        return self._memory.rows_of(name, self.gradient.field)[0, :]

    def strain(self) -> np.ndarray:
        self._measure_strain()
        return self._strain.array

    def averages(self) -> np.ndarray:
        """Each cell's shear rate and viscosity, from its faces'."""
        self._average()
        return self._averages.rows[:, 1:] / self._averages.rows[:, :1]
