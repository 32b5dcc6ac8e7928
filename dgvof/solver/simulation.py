"""A case being simulated, step by step."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from mpi4py import MPI

from dgvof.runtime.environment import refuse_lone_copies
from dgvof.runtime.parallel import reaches_all

from dolfinx import fem  # isort: skip (the DOLFINx wheel needs MPI loaded first)

from dgvof.case import Case
from dgvof.errors import SolverError
from dgvof.fv.fields import rows
from dgvof.fv.grid import Grid
from dgvof.law import Law, load_law
from dgvof.runtime.wording import nearest
from dgvof.solver.clock import Clock, land
from dgvof.solver.forces import WallForces
from dgvof.solver.linear.defaults import defaults
from dgvof.solver.linear.options import in_force
from dgvof.solver.medium import BodyForce, Medium
from dgvof.solver.meshing import build_domain
from dgvof.solver.protocol import Scheme
from dgvof.solver.scheme import NewtonScheme
from dgvof.solver.sides import anchor_cells, set_sides
from dgvof.solver.simple import SimpleScheme

#: How often a failed step is tried again, each time at half the length.
RETRIES = 4


@dataclass(frozen=True)
class Step:
    """What one time step took."""

    dt: float
    iterations: int
    linear_iterations: int
    converged: bool
    retries: int


@dataclass(frozen=True)
class Snapshot:
    """All that the next step depends on: a row for each of this rank's cells or faces."""

    cells: dict[str, np.ndarray]
    faces: dict[str, np.ndarray]
    scalars: dict[str, float]


class Simulation:
    """A case on the ranks of `comm`. Every method is collective.

    `body_force(x, t, density)` may return a further force on a unit of volume, as a UFL vector.
    Close the simulation, or use it in a `with` block, to free its solvers.
    """

    def __init__(
        self, case: Case, *, comm: MPI.Comm = MPI.COMM_WORLD, body_force: BodyForce | None = None
    ) -> None:
        self.case, self.comm = case, comm
        refuse_lone_copies(comm)
        law = load_law(case)
        self.domain, fraction = build_domain(case, comm)
        self.mesh = self.domain.mesh
        self._grid = grid = Grid(self.domain, case.mesh.axisymmetric)
        self.volumes, self.centres = grid.volumes, grid.centres
        walls = set_sides(case, self.domain, grid)

        self._medium = medium = Medium(case, grid, self.domain.origin, body_force)
        medium.fraction.x.array[:] = fraction
        gravity = np.array(case.gravity_in(grid.dim))
        up = -gravity / (np.linalg.norm(gravity) or 1)
        medium.anchor.x.array[:] = anchor_cells(grid, fraction, up)
        cells = self.mesh.topology.index_map(grid.dim).size_global
        self._options = defaults(cells, grid.dim, comm.size) | dict(case.numerics.petsc)
        with in_force(self._options):
            self._scheme = _scheme(medium, law, body_force)
            self._scheme.start()
        self._forces = WallForces(medium, self._scheme.stress, walls)

        self._clock = Clock(
            case.time.courant,
            case.time.step,
            grid.least_size,
            acceleration=float(np.linalg.norm(gravity)),
            wall_speed=grid.maximum(np.linalg.norm(grid.boundary["velocity"], axis=1)),
            is_forced=body_force is not None,
            ambient_is_idle=_ambient_is_idle(case),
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
        until = self.case.time.end if until is None else until
        if until <= self.time:
            raise ValueError(f"cannot step to t = {until:g} s from t = {self.time:g} s")
        turnover, soil_turnover = self._scheme.turnover()
        allowed = self._clock.step(turnover, soil_turnover, self._allowed_step or None)
        before = self.state()
        for retries in range(RETRIES + 1):
            dt = land(allowed, until - self.time)
            try:
                return self._advance(dt, until, allowed, turnover, retries)
            except SolverError as error:
                self.restore(before)
                allowed, cause = dt / 2, error
        raise SolverError(
            f"The step from t = {self.time:.6g} s failed {RETRIES + 1} times, "
            f"at last with Δt = {dt:.3g} s: {cause}."
        )

    def _advance(
        self, dt: float, until: float, allowed: float, turnover: float, retries: int
    ) -> Step:
        time = until if dt == until - self.time else self.time + dt
        medium, clock = self._medium, self._clock
        medium.schedule(time, dt, clock.inertial_step(dt))
        tolerance = self.case.numerics.tolerance * clock.velocity_scale(dt)
        fastest = clock.fastest_after(medium.rms(medium.flow["velocity"]), float(medium.frozen.dt))
        with in_force(self._options):
            outcome, outflow = self._scheme.advance(turnover, tolerance)
        if not medium.rms(medium.flow["velocity"]) <= fastest:
            raise SolverError("the flow gained more energy than gravity can give")
        self.time, self._allowed_step = time, allowed
        self.outflow += outflow
        return Step(dt, outcome.iterations, outcome.linear_iterations, outcome.converged, retries)

    def reduce_strength(self, soil: float, walls: float = 1.0) -> None:
        """From now on, divide the law's strength by `soil`, and Coulomb walls' tan δ by `walls`."""
        if not isinstance(self._scheme, NewtonScheme):
            raise ValueError('the strength can only be reduced with numerics.scheme = "newton"')
        self._scheme.rheology.reduction.value = soil, walls

    def field(self, name: str) -> fem.Function:
        """A copy of a field as a DG0 function, which the next call for that name overwrites."""
        medium, dim = self._medium, self._grid.dim
        sources = {
            "fraction": lambda: rows(medium.fraction),
            "velocity": lambda: medium.flow["velocity"],
            "pressure": lambda: medium.flow["pressure"],
            "displacement": lambda: rows(medium.memory)[:, :dim] * (rows(medium.fraction) > 1e-3),
            "plastic_strain": lambda: (
                rows(medium.memory)[:, dim:].clip(0) * (rows(medium.fraction) > 1e-3)
            ),
        } | self._scheme.derived_fields()
        if name not in sources:
            raise ValueError(f"there is no field '{name}'. {nearest(name, sources)}")
        values = sources[name]()
        if name not in self._fields:
            self._fields[name] = self._grid.in_cells((dim,) if values.shape[1] > 1 else ())
            self._fields[name].name = name
        rows(self._fields[name])[:] = values
        return self._fields[name]

    def wall_forces(self) -> dict[str, np.ndarray]:
        """The force on each side that is not open, less the ambient fluid's hydrostatic share."""
        return self._forces()

    @property
    def cell_keys(self) -> np.ndarray:
        """A number for each row of `state().cells`, the same on any number of ranks."""
        return self.mesh.topology.original_cell_index[: self._grid.owned]

    @property
    def face_keys(self) -> np.ndarray:
        """A number for each row of `state().faces`, the same on any number of ranks."""
        grid = self._grid
        P, in_P = np.vstack([grid.everywhere.interior[:, :2], grid.everywhere.boundary]).T
        return self.mesh.topology.original_cell_index[P] * grid.faces_per_cell + in_P

    def state(self) -> Snapshot:
        """A copy of the state, for `restore`."""
        cells, faces = self._stored()
        return Snapshot(
            {name: values[: self._grid.owned].copy() for name, values in cells.items()},
            {
                name: values.take(self._grid.everywhere.faces, axis=0)
                for name, values in faces.items()
            },
            {"time": self.time, "outflow": self.outflow, "allowed_step": self._allowed_step}
            | self._scheme.scalar_state,
        )

    def restore(self, state: Snapshot) -> None:
        """Return to a state of this case."""
        medium, (cells, faces) = self._medium, self._stored()
        for name, values in cells.items():
            values[: self._grid.owned] = state.cells[name]
        for name, values in faces.items():
            values[self._grid.everywhere.faces] = state.faces[name]
        for function in (medium.fraction, medium.flow.function, medium.trend, medium.memory):
            function.x.scatter_forward()
        self.time, self.outflow = state.scalars["time"], state.scalars["outflow"]
        self._allowed_step, medium.time.value = state.scalars["allowed_step"], self.time
        self._scheme.scalar_state = {key: state.scalars[key] for key in self._scheme.scalar_state}
        with in_force(self._options):
            self._scheme.refresh()

    def _stored(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        medium, dim = self._medium, self._grid.dim
        cells = {
            "fraction": rows(medium.fraction),
            "velocity": medium.flow["velocity"],
            "pressure": medium.flow["pressure"],
            "trend": rows(medium.trend),
            "displacement": rows(medium.memory)[:, :dim],
            "plastic_strain": rows(medium.memory)[:, dim:],
        }
        return cells, {"flux": rows(medium.flux)} | self._scheme.face_state

    def close(self) -> None:
        self._scheme.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if reaches_all(self.comm, error):
            self.close()


def _scheme(medium: Medium, law: Law, body_force: BodyForce | None) -> Scheme:
    if medium.case.numerics.scheme == "simple":
        return SimpleScheme(medium, law)
    return NewtonScheme(medium, law, split=_splits(medium.case, body_force))


def _splits(case: Case, body_force: BodyForce | None) -> bool:
    """Whether the ambient fluid can do without the coupled solve."""
    if case.numerics.coupling != "auto":
        return case.numerics.coupling == "soil"
    return _ambient_is_idle(case) and body_force is None


def _ambient_is_idle(case: Case) -> bool:
    """Whether it is too light and thin to act on the soil."""
    return case.ambient.density < 0.01 * case.soil.density and case.ambient.viscosity < 1e-3
