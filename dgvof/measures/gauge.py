"""The few numbers that describe the soil at one moment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from dgvof.measures.columns import Columns
from dgvof.measures.record import Output

if TYPE_CHECKING:
    from dgvof.measures.cells import Cells
    from dgvof.solver.simulation import Simulation

FRONT_SHARE = 0.02  # of the greatest initial depth
#: The greatest speed is that of cells with this much soil, or half as much as the fullest had.
MOVING_FRACTION = 0.05


class Gauge:
    """Measures a simulation against the state that it was in when the gauge was made."""

    def __init__(self, simulation: Simulation, cells: Cells) -> None:
        self.columns = Columns(cells)
        self._simulation = simulation
        self._origin = cells.origin
        self._gravity = np.array(simulation.case.gravity_in(cells.dim))
        comm, fraction = simulation.comm, simulation.values("fraction")
        deepest = comm.allreduce(self.columns.depth(fraction).max(initial=0), MPI.MAX)
        self._front_depth = FRONT_SHARE * deepest
        self._least = min(MOVING_FRACTION, comm.allreduce(fraction.max(initial=0), MPI.MAX) / 2)
        self._initial_volume = comm.allreduce(fraction @ simulation.volumes)

    def read(self) -> Output:
        """Collective: one product with the depth matrix and three reductions of a few numbers."""
        simulation = self._simulation
        fraction = simulation.values("fraction")
        velocity = simulation.values("velocity")
        soil = fraction * simulation.volumes
        speed_squared = np.square(velocity) @ np.ones(velocity.shape[1])  # faster than sum(axis=1)
        depth = self.columns.depth(fraction)

        falling = soil @ velocity @ self._gravity
        sums = np.array([soil.sum(), soil @ speed_squared, falling, *soil @ simulation.centres])
        peaks = np.array(
            [
                self.columns.positions[depth > self._front_depth, 0].max(initial=-np.inf),
                depth.max(initial=0),
                speed_squared[fraction > self._least].max(initial=0),
                -fraction.min(initial=np.inf),
                fraction.max(initial=-np.inf),
            ]
        )
        simulation.comm.Allreduce(MPI.IN_PLACE, sums, MPI.SUM)
        simulation.comm.Allreduce(MPI.IN_PLACE, peaks, MPI.MAX)

        volume, twice_energy, self._falling = sums[:3].tolist()
        moment = sums[3:] + volume * self._origin
        offset = simulation.soil_offset()
        front, max_depth, max_speed_squared, minus_least, most = peaks.tolist()
        density = simulation.case.soil.density
        imbalance = volume + simulation.outflow - self._initial_volume
        return Output(
            t=float(simulation.time),
            front=front if np.isfinite(front) else None,
            centroid=(moment / volume).tolist() if volume > 0 else [None] * len(moment),
            max_depth=max_depth,
            max_speed=max_speed_squared**0.5,
            kinetic_energy=density * twice_energy / 2,
            potential_energy=float(-density * self._gravity @ (moment + offset)),
            volume=volume,
            volume_error=float(abs(imbalance) / (self._initial_volume or 1)),
            fraction_min=0 - minus_least,
            fraction_max=most,
            forces={side: force.tolist() for side, force in simulation.wall_forces().items()},
        )

    def total_energy(self, latest: Output, dt: float) -> float:
        """That of the latest reading, which followed a step of this length.

        The soil has yet to move with its velocity, so its height is taken half a step on.
        """
        owed = self._simulation.case.soil.density * self._falling * dt / 2
        return latest["kinetic_energy"] + latest["potential_energy"] - owed
