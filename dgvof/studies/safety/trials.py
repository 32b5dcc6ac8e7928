"""One implicit step from rest, at reduced strength, tells still soil from accelerating.

The share e of gravity's work that becomes kinetic energy is the excess of the load over the
strength: the same motion would be in balance if the soil were stronger by 1 / (1 − e).
"""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError, SolverError
from dgvof.measures.cells import Cells
from dgvof.measures.gauge import Gauge
from dgvof.solver.simulation import Simulation
from dgvof.solver.state import Snapshot
from dgvof.studies.safety.reduction import Reduction

#: The m of every trial. It makes the step so short that no law's dependence on the rate is felt.
REGULARIZATION = 1e12
#: The speed of creep, depth / m, over the speed that free fall reaches in the step. This sets Δt.
CREEP = 1e-4
#: Soil is still while none of it accelerates by this share of gravity.
STILL = 3e-3
#: Up to this many cells in 2-D, a factorisation is as fast as the tight iteration that trials need.
DIRECT_CELLS = 100_000
DIRECT = {
    "flow_ksp_type": "preonly",
    "flow_pc_type": "lu",
    "flow_pc_factor_mat_solver_type": "mumps",
}
ITERATIVE = {"flow_ksp_rtol": 1e-4}


@dataclass(frozen=True)
class Trial:
    """What the soil did at one factor."""

    factor: float
    acceleration: float  #: of the fastest soil, over gravity's
    iterations: int
    converged: bool
    excess: float = 0.0  #: e; 0 if the soil is still
    peak_excess: float = 0.0  #: e of the fastest soil, which shows a small slide beside a large one
    limit: float | None = None  #: the factor at which this motion would be in balance


def case_for_trials(case: Case, dimension: int, cells: int) -> Case:
    """The case without what a collapse load must not depend on, and with tighter tolerances."""
    for name, side in case.boundary.items():
        if any(side.velocity or ()):
            cause = "a moving wall shears soil of any strength, so there is no factor of safety"
            raise InputError(f"{case.source}: boundary.{name}.velocity: {cause}.")
    if not any(case.gravity_in(dimension)):
        raise InputError(f"{case.source}: gravity: is zero, so nothing loads the soil.")
    numerics = case.numerics
    has_own_solver = any(option.startswith("flow_pc") for option in numerics.petsc)
    direct = dimension == 2 and cells <= DIRECT_CELLS and not has_own_solver
    return case.replace(
        {
            "soil.regularization": REGULARIZATION,
            "time.step": 1.0,  # no limit: each trial says where its step ends
            "numerics.scheme": "newton",
            "numerics.arctan": None,
            "numerics.startup_density": None,
            "numerics.tolerance": min(numerics.tolerance, 5e-4),
            "numerics.max_iterations": max(numerics.max_iterations, 50),
            # Near the limit, the error of an ordinary linear solve is larger than the motion.
            "numerics.petsc": (DIRECT if direct else ITERATIVE) | numerics.petsc,
        }
    )


class Trials:
    """Tries factors on a simulation of `case_for_trials`. Every method is collective."""

    def __init__(self, simulation: Simulation, reduction: Reduction) -> None:
        self._simulation, self._reduction, case = simulation, reduction, simulation.case
        gravity = np.array(case.gravity_in(simulation.mesh.topology.dim))
        self._g = float(np.linalg.norm(gravity))
        self._dt = _depth(simulation) / (REGULARIZATION * CREEP * self._g)

        fraction = simulation.values("fraction").copy()
        buoyant_mass = (case.soil.density - case.ambient.density) * fraction * simulation.volumes
        self._mass = case.ambient.density * simulation.volumes + buoyant_mass
        self._weight = np.outer(buoyant_mass, gravity)
        self._is_soil = fraction >= self._greatest(fraction) / 2
        self._rest = simulation.state()
        self._slide: tuple[Trial, Snapshot] | None = None
        #: Cell values of the last trial that moved, with its greatest speed as the unit.
        self.mechanism = {"fraction": fraction}

    def __call__(self, factor: float) -> Trial:
        simulation, divisor = self._simulation, self._reduction.divisor(factor)
        simulation.reduce_strength(divisor, walls=factor)
        simulation.restore(self._start(divisor))
        step = simulation.step(until=self._dt)
        velocity = simulation.values("velocity")
        speed = np.linalg.norm(velocity, axis=1)
        fastest = self._greatest(speed[self._is_soil])
        trial = Trial(factor, fastest / (self._g * step.dt), step.iterations, step.converged)
        if trial.acceleration < STILL:
            return trial

        twice_energy, power = (
            self._total(self._mass * speed**2),
            self._total(self._weight * velocity),
        )
        if twice_energy > 2 * power * step.dt:
            raise SolverError(f"At a factor of {factor:.3g} the solver's motion is not gravity's.")
        excess = min(twice_energy / (power * step.dt), 1.0)
        momentum = self._is_soil * self._mass * speed
        typical_speed = self._total(momentum * speed) / self._total(momentum)
        trial = replace(
            trial,
            excess=excess,
            peak_excess=excess * fastest / typical_speed,
            limit=self._reduction.factor(divisor * (1 - excess)),
        )
        self._slide = trial, simulation.state()
        self.mechanism["velocity"] = velocity / fastest
        self.mechanism["shear_rate"] = simulation.values("shear_rate") / fastest
        return trial

    def _start(self, divisor: float) -> Snapshot:
        """The soil at rest, with the last slide and its stresses as Newton's first guess."""
        if self._slide is None:
            return self._rest
        last, state = self._slide
        balanced = self._reduction.divisor(last.factor) * (1 - last.excess)
        share = max(1 - balanced / divisor, 0) / last.excess
        guess = {"pressure": state.cells["pressure"], "trend": share * state.cells["trend"]}
        faces = state.faces | {"flux": self._rest.faces["flux"]}
        return replace(self._rest, cells=self._rest.cells | guess, faces=faces)

    def _greatest(self, values: np.ndarray) -> float:
        return self._simulation.comm.allreduce(float(values.max(initial=0)), MPI.MAX)

    def _total(self, values: np.ndarray) -> float:
        return self._simulation.comm.allreduce(float(values.sum()))


def _depth(simulation: Simulation) -> float:
    gauge = Gauge(simulation, Cells.of(simulation.domain))
    depth = gauge.read()["max_depth"]
    gauge.columns.close()
    return depth
