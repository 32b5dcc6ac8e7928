"""A case being simulated, step by step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc

from dgvof.case import Case
from dgvof.case.sections import Time
from dgvof.errors import SolverError
from dgvof.fv.grid import Grid
from dgvof.fv.region import Region
from dgvof.law import Law, load_laws
from dgvof.runtime.environment import refuse_lone_copies
from dgvof.runtime.parallel import reaches_all
from dgvof.site.meshing import build_site
from dgvof.site.slips import notice_slips
from dgvof.solver.band import USUAL_COURANT, Band, ambient_is_idle
from dgvof.solver.clock import Clock, land
from dgvof.solver.edges import Edges
from dgvof.solver.forces import WallForces
from dgvof.solver.fraction import Turnover
from dgvof.solver.linear.defaults import defaults
from dgvof.solver.linear.options import in_force
from dgvof.solver.medium import BodyForce, Medium
from dgvof.solver.protocol import Scheme
from dgvof.solver.readout import Readout
from dgvof.solver.resolution import notice_if_coarse, traps_air
from dgvof.solver.scheme import NewtonScheme
from dgvof.solver.simple import SimpleScheme
from dgvof.solver.state import Snapshot

#: How often a failed step is tried again, each time at half the length.
RETRIES = 4
SCHEMES: dict[str, Callable[[Medium, Sequence[Law]], Scheme]] = {
    "newton": NewtonScheme,
    "simple": SimpleScheme,
}


@dataclass(frozen=True)
class Step:
    """What one time step took."""

    dt: float
    iterations: int
    linear_iterations: int
    converged: bool
    retries: int


class Simulation:
    """A case on the ranks of `comm`. Every method is collective.

    `body_force(x, t, density)` may return a further force on a unit of volume, as a UFL vector.
    A slope that is `at_rest` is for trials of its stability: r_u is a share of the weight above.
    Close the simulation, or use it in a `with` block, to free its solvers.
    """

    def __init__(
        self,
        case: Case,
        *,
        comm: MPI.Comm = MPI.COMM_WORLD,
        body_force: BodyForce | None = None,
        at_rest: bool = False,
    ) -> None:
        self.case, self.comm = case, comm
        refuse_lone_copies(comm)
        laws = load_laws(case)
        site = build_site(case, comm)
        self.domain, self.mesh = site.domain, site.domain.mesh
        #: How the case's coordinates relate to those of its maps.
        self.frame, self.release_outline = site.frame, site.outline
        self._grid = grid = Grid(self.domain, case.mesh.axisymmetric)
        self.volumes, self.centres, self.heights = grid.volumes, grid.centres, grid.heights
        #: A number for each row of `state().cells` and `.faces`, the same on any number of ranks.
        self.cell_keys, self.face_keys = grid.cell_keys, grid.face_keys

        region = Region(grid)
        self._medium = medium = Medium(case, site, region, body_force, at_rest)
        self._band = Band(region, medium.state, _has_narrow_band(case, body_force))
        self._scheme: Scheme = SCHEMES[case.numerics.scheme](medium, laws)
        self._turnover, self._forces = Turnover(medium), WallForces(medium, self._scheme.stress)
        self._band.follow()
        medium.settle()
        self._options = defaults(region.size, grid.dim, comm.size) | dict(case.numerics.petsc)
        with in_force(self._options):
            self._scheme.start()
            medium.state.store()
            self._scheme.refresh()
        notice_if_coarse(medium)
        self._edges = Edges(medium)
        self._may_trap_air = ambient_is_idle(case) and not at_rest

        notice_slips(case, site, comm)
        self._readout, self.seepage = Readout(medium, self._scheme), medium.seepage

        #: That which gravity and the surcharges could give the soil as a whole, in m/s².
        self.acceleration = case.gravity_strength
        width = region.total(self.values("fraction") @ grid.sizes**grid.dim)[0] ** (1 / grid.dim)
        mass_over_area = float(medium.mixture.greatest_density) * width
        self.acceleration += float(medium.loads.greatest_pressure / mass_over_area)
        time = case.time or Time(end=1)
        self._clock = Clock(
            time.courant,
            time.step,
            grid.least_width
            if case.mesh.terrain and grid.nodes.shape[1] == 2**grid.dim
            else grid.least_size,
            acceleration=self.acceleration,
            wall_speed=medium.sides.greatest_speed,
            is_forced=body_force is not None,
            is_loaded=case.loads is not None,
            ambient_is_idle=ambient_is_idle(case),
        )
        self._fields: dict[str, fem.Function] = {}
        self.time = 0.0
        #: The volume of soil that has left through open sides.
        self.outflow = 0.0
        self._allowed_step = 0.0

    def step(self, until: float | None = None) -> Step:
        """Take one time step towards `until`, by default the case's end; the last lands on it.

        If the step fails at every length tried, the state stays as it was.
        """
        until = self.case.timing.end if until is None else until
        if until <= self.time:
            raise ValueError(f"cannot step to t = {until:g} s from t = {self.time:g} s")
        turnover, soil_turnover = self._turnover()
        scheme, clock = self._scheme, self._clock
        is_liquid = isinstance(scheme, NewtonScheme) and scheme.is_liquid(clock.gravity_step)
        of_record = self._medium.loads.longest_step(self.time)
        is_restless = is_liquid or of_record < np.inf
        allowed = clock.step(turnover, soil_turnover, self._allowed_step or None, is_restless)
        allowed = clock.fixed_step or min(allowed, of_record)
        with PETSc.Log.Stage("Band"):
            if self._follow_soil(courant=soil_turnover * min(allowed, until - self.time)):
                turnover, _ = self._turnover()
        before = self._scalars()
        for retries in range(RETRIES + 1):
            dt = land(allowed, until - self.time)
            try:
                return self._advance(dt, until, allowed, turnover, retries)
            except SolverError as error:
                self._return_to(before)
                allowed, cause = dt / 2, error
        raise SolverError(
            f"The step from t = {self.time:.6g} s failed {RETRIES + 1} times, "
            f"at last with Δt = {dt:.3g} s: {cause}."
        )

    def _follow_soil(self, courant: float) -> bool:
        """Move the band, if soil with that Courant number could leave it."""
        if not self._band.follow(reach := int(courant + 1 - USUAL_COURANT)):
            return False
        self._medium.settle()
        with in_force(self._options):
            self._scheme.refresh()
        if reach and isinstance(self._scheme, NewtonScheme):
            # Such soil gets through the cells that are new, so they too need a flux.
            with in_force(self._options):
                self._scheme.pressure.project_flux()
            self._medium.state.store()
        return True

    def _advance(
        self, dt: float, until: float, allowed: float, turnover: float, retries: int
    ) -> Step:
        time = until if dt == until - self.time else self.time + dt
        medium, clock = self._medium, self._clock
        medium.schedule(time, dt, clock.inertial_step(dt))
        tolerance = self.case.numerics.tolerance * clock.velocity_scale(dt)
        fastest = clock.fastest_after(
            medium.rms(medium.flow.velocity.rows), float(medium.frozen.dt)
        )
        with in_force(self._options):
            outcome, outflow = self._scheme.advance(turnover, tolerance)
        if not medium.rms(medium.flow.velocity.rows) <= fastest:
            raise SolverError("the flow gained more energy than gravity can give")
        medium.state.store()
        self.time, self._allowed_step = time, allowed
        self.outflow += outflow
        self._edges.watch(self.outflow)
        if self._may_trap_air and allowed > clock.gravity_step:  # the soil has come to rest
            self._may_trap_air = not traps_air(medium)
        return Step(dt, outcome.iterations, outcome.linear_iterations, outcome.converged, retries)

    def reduce_strength(
        self, soil: float | Sequence[float], walls: float = 1.0, skin: float = 1.0
    ) -> None:
        """From now on, divide each law's strength by `soil`, and Coulomb walls' tan δ by `walls`.

        `skin` multiplies the pressure that the laws see within `safety.least_depth`.
        """
        if not isinstance(self._scheme, NewtonScheme):
            raise ValueError('the strength can only be reduced with numerics.scheme = "newton"')
        rheology = self._scheme.rheology
        rheology.divisors.value[:] = soil
        rheology.wall_divisor.value, rheology.skin_factor.value = walls, skin

    def set_seismic(self, coefficients: Sequence[float]) -> None:
        """From now on, use these in place of the case's `loads.seismic`, which it must have."""
        if self.case.loads is None:
            raise ValueError("the case has no loads.seismic")
        self._medium.loads.seismic.value = self.case.gravity_strength * np.array(coefficients)

    def field(self, name: str) -> fem.Function:
        """A copy of a field as a DG0 function, which the next call for that name overwrites."""
        values = self.values(name)
        if name not in self._fields:
            space = fem.functionspace(self.mesh, ("DG", 0, values.shape[1:]))
            self._fields[name] = fem.Function(space, name=name)
        self._fields[name].x.array[: values.size] = values.ravel()
        self._fields[name].x.scatter_forward()
        return self._fields[name]

    def values(self, name: str) -> np.ndarray:
        """A field in this rank's own cells, to be read before the next step and not changed."""
        return self._readout.values(name)

    def parts(self) -> np.ndarray:
        """Each soil's share of this rank's own cells: (cells, soils)."""
        tables = self._medium.state.tables
        return tables.get("parts", tables["fraction"])

    def applied_forces(self) -> np.ndarray:
        """Those of gravity, the groundwater and the loads on this rank's own cells."""
        return self._readout.forces()

    def wall_forces(self) -> dict[str, np.ndarray]:
        """The force on each side that is not open, less the ambient fluid's hydrostatic share."""
        return self._forces()

    def soil_mass(self) -> np.ndarray:
        """The soil's mass in a unit of volume, in this rank's own cells."""
        return self.parts() @ [body.soil.density for body in self.case.bodies]

    @property
    def has_water(self) -> bool:
        """Whether any flows."""
        return self._medium.water is not None

    def water_offset(self) -> np.ndarray:
        """As `soil_offset`."""
        water = self._medium.water
        return water.surface.offset() - self.soil_offset() if water else 0 * self.soil_offset()

    def near_soil(self) -> np.ndarray:
        """Which of this rank's own cells hold soil, or could by the next steps."""
        tables = self._medium.state.tables
        return (tables["range"][:, 0] > 0) | (tables["fraction"][:, 0] > 0)

    def soil_offset(self) -> np.ndarray:
        """∫ (x − centre) over the soil, as it does not lie evenly in the cells that it cuts."""
        return self._medium.surface.offset()

    def state(self) -> Snapshot:
        """A copy of the state, for `restore`."""
        return self._medium.state.snapshot(self._scalars())

    def restore(self, state: Snapshot) -> None:
        """Return to a state of this case."""
        self._medium.state.restore(state)
        if self._band.follow():
            self._medium.settle()
        self._return_to(state.scalars)

    def _scalars(self) -> dict[str, float]:
        own = {"time": self.time, "outflow": self.outflow, "allowed_step": self._allowed_step}
        return own | self._scheme.scalar_state

    def _return_to(self, scalars: dict[str, float]) -> None:
        """Take up these numbers, and the fields as they were last stored."""
        self.time, self.outflow = scalars["time"], scalars["outflow"]
        self._allowed_step, self._medium.time.value = scalars["allowed_step"], self.time
        own = self._scheme.scalar_state
        own.update({key: scalars.get(key, 0.0) for key in own})
        self._medium.state.load()
        with in_force(self._options):
            self._scheme.refresh()

    def close(self) -> None:
        self._scheme.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if reaches_all(self.comm, error):
            self.close()


def _has_narrow_band(case: Case, body_force: BodyForce | None) -> bool:
    """Whether the ambient fluid away from the soil can be left out."""
    wanted = {"auto": body_force is None, "soil": True, "all": False}[case.numerics.coupling]
    return wanted and ambient_is_idle(case) and case.numerics.scheme == "newton"
