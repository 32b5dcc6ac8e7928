"""Make the face flux divergence-free to round-off, whatever tolerance came before."""

from dgvof.forms import continuity, momentum
from dgvof.fv.assembly import Blocks, FaceValues, Sum
from dgvof.fv.fields import derivative, test_function
from dgvof.fv.unknowns import ScalarSystem
from dgvof.solver.medium import Medium
from dgvof.solver.rheology import Rheology


class PressureCorrection:
    """A projection of the flux, by the fluid's inertia alone.

    Stiff soil would answer a tiny error in its divergence with a huge pressure, and a tiny change
    of its velocity with a huge stress. So viscosity stays out of the projection, and a cell takes
    the correction only as far as its stiffness is inertia.
    """

    def __init__(self, medium: Medium, rheology: Rheology) -> None:
        self._medium, self._drag = medium, rheology.drag
        region, frozen, flux = medium.region, medium.frozen, medium.flux
        geometry, density = region.geometry, frozen.density
        #: The correction to the pressure, times Δt.
        self._impulse = impulse = region.in_cells()
        self._outflow, self._flux_change = region.in_cells(), region.on_faces()
        self._velocity_change = region.in_cells((region.dim,))
        q, w = test_function(impulse), test_function(self._velocity_change)

        self._predict_flux = FaceValues(
            region, flux, lambda f: continuity.face_flux(f, medium.flow, frozen, rheology.stiffness)
        )
        outflow = geometry.divergence(lambda face: face.own(flux), q)
        self._sum_outflow = Sum(region, self._outflow, outflow, shared=False)
        poisson = continuity.poisson(geometry, impulse, density, medium.sides.anchor, q)
        matrix = Blocks(region, derivative(poisson, impulse))
        self.system = ScalarSystem(matrix, "pressure_", symmetric=True)
        self._push_faces = FaceValues(
            region, self._flux_change, lambda f: continuity.flux_correction(f, impulse, density)
        )
        push = momentum.acceleration(geometry, impulse, frozen.weights, w)
        self._push_cells = Sum(region, self._velocity_change, push)

    def __call__(self, again: bool = False) -> None:
        """`again` says that the density is as at the last call."""
        medium, impulse = self._medium, self._impulse
        self._predict_flux()
        self.project_flux(again)
        self._push_cells()
        dt = float(medium.frozen.dt)
        share = 1 / (1 + dt * self._drag.rows / medium.frozen.density.rows)
        medium.flow.pressure.rows[:] += share * impulse.rows / dt
        medium.flow.velocity.rows[:] += share * self._velocity_change.rows

    def project_flux(self, again: bool = False) -> None:
        """Correct the flux alone, as it stands."""
        region = self._medium.region
        self._sum_outflow()
        if not again:
            self.system.assemble()
        self._impulse.array[: region.owned] = -self.system.solve(self._outflow.array)
        region.share(self._impulse)
        self._push_faces()
        self._medium.flux.array += self._flux_change.array
