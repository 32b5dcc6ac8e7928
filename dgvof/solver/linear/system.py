"""The linear system of a Newton iteration, and the weights that make its rows comparable."""

import numpy as np
import ufl
from petsc4py import PETSc

from dgvof.forms import momentum, preconditioner
from dgvof.fv.assembly import Blocks
from dgvof.fv.fields import Field, derivative, test_function
from dgvof.fv.unknowns import Unknowns
from dgvof.solver.linear.jacobian import Action, Formed
from dgvof.solver.linear.multigrid import Levels
from dgvof.solver.linear.options import wants_direct_solver
from dgvof.solver.linear.rescue import Rescue
from dgvof.solver.medium import Medium

#: The weight of the continuity equation, once it is written as a force.
CONTINUITY_WEIGHT = 0.03


class FlowSystem:
    """The derivative of `residual` by velocity and pressure, and what preconditions it.

    That is its compact part, with the fits held fixed; a direct solver gets the whole instead.
    """

    def __init__(self, medium: Medium, residual: ufl.Form, drag: Field) -> None:
        self._medium, self._drag = medium, drag
        region, frozen, primal = medium.region, medium.frozen, medium.flow[:2]
        is_direct = wants_direct_solver(medium.case.numerics.petsc)
        fits = momentum.fits(region.geometry, *primal, frozen, test_function(medium.fits))
        self._jacobian = (Formed if is_direct else Action)(medium, residual, fits)
        self.rescue = Rescue(lambda: Formed(medium, residual, fits))
        self._levels = None
        if not is_direct:
            p, q = medium.flow.pressure, test_function(primal)[1]
            stiffness = frozen.density / frozen.dt + drag
            steadied = residual + preconditioner.give(
                region.geometry, p, frozen.weights, stiffness, q
            )
            self._levels = Levels(Blocks(region, derivative(steadied, primal)))

    def set_up(self, unknowns: Unknowns) -> tuple[PETSc.Mat, PETSc.Mat]:
        """The matrix and that of the preconditioner, where the region lies now."""
        self.matrix = self._jacobian.set_up(unknowns)
        return self.matrix, self._levels.set_up(unknowns) if self._levels else self.matrix

    def add_coarse_levels(self, solver: PETSc.KSP) -> None:
        if self._levels and solver.pc.getType() == PETSc.PC.Type.MG:
            self._levels.give_to(solver.pc)

    def update(self) -> None:
        """Follow a change of the tangent."""
        self._jacobian.update(self.weights)
        if self._levels:
            self._levels.update(self.weights)

    def weigh(self) -> None:
        """Scale each equation to an rms change of the soil's velocity, by the force left over.

        Light cells count more, by the root of their lightness: else the soil would hide them.
        """
        medium, region, dt = self._medium, self._medium.region, float(self._medium.frozen.dt)
        density, drag, volume, size = (
            field.array[: region.owned]
            for field in (
                medium.frozen.density,
                self._drag,
                region.geometry.volume,
                region.geometry.size,
            )
        )
        inertia, stiffness = float(medium.mixture.greatest_density) / dt, density / dt + drag
        of_force = np.sqrt((inertia + drag) / (stiffness * region.size)) / (inertia * volume)
        of_outflow = CONTINUITY_WEIGHT * of_force * stiffness * size
        self.weights = np.column_stack([*[of_force] * region.dim, of_outflow]).ravel()
