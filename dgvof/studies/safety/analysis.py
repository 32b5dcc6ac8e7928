"""The factor of safety on one mesh, and the critical seismic coefficient."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.measures.cells import Cells
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import counted
from dgvof.site.terrain import LAYERS
from dgvof.solver.simulation import Simulation
from dgvof.solver.water.seepage import Seepage
from dgvof.studies.common import mesh_size
from dgvof.studies.safety import mechanism
from dgvof.studies.safety.mechanism import Shape
from dgvof.studies.safety.reduction import Reduction
from dgvof.studies.safety.search import FIRST, search
from dgvof.studies.safety.trials import Trial, Trials, case_for_trials

#: A skin that is to be ignored keeps the strength that it has at this share of its own factor.
SKIN = 0.92
#: The search runs over the seismic coefficient plus this, as it takes steps by ratios.
OFFSET = 0.5
#: A Gmsh mesh is refined for the estimate of the error if it then has at most this many cells.
MOST_REFINED = 100_000


@dataclass
class Analysis:
    factor: float = math.nan
    converged: bool = True
    trials: list[Trial] = field(default_factory=list)
    divides: str = ""
    shape: Shape | None = None
    #: The factor of a slide that was passed over as too shallow.
    skin_factor: float | None = None
    critical_seismic: float | None = None
    seismic_trials: list[Trial] = field(default_factory=list)
    seepage: Seepage | None = None


def analyse(
    case: Case,
    comm: MPI.Comm,
    say: Callable[[str], None],
    near: Analysis | None = None,
    seismic: bool = False,
    folder: Path | None = None,
) -> Analysis:
    """`near` is that of another mesh. The mechanism's fields go to the `folder`. Collective."""
    dimension, cells = mesh_size(case, comm)
    reduction = on_root(comm, Reduction, case, dimension)
    steady = list((case.loads and case.loads.seismic) or [0.0] * dimension)
    tried = case_for_trials(case, dimension, cells).replace({"loads.seismic": steady})
    with Simulation(tried, comm=comm, at_rest=True) as simulation:
        size = f"{counted(cells, 'cell')} on {counted(comm.size, 'rank')}"
        say(f"{case.name}: {size}, dividing {reduction.divides} by F")
        found = Analysis(divides=reduction.divides, seepage=simulation.seepage)
        trials, own = Trials(simulation, reduction), Cells.of(simulation.domain)

        def attempt(factor: float) -> Trial:
            found.trials.append(trials(factor))
            say(_progress("F", found.trials[-1]))
            return found.trials[-1]

        def find(guess: float | None) -> None:
            first = 1.1 * guess if guess and math.isfinite(guess) else FIRST
            found.factor, converged = search(attempt, first)
            found.converged &= converged
            found.shape = mechanism.shape(simulation, own, trials.mechanism)

        find((near.skin_factor or near.factor) if near else None)
        least_depth = case.safety and case.safety.least_depth
        if least_depth and found.shape and found.shape.depth < least_depth and found.factor:
            say(f"That slide is {found.shape.depth:.2g} m deep. With the skin held:")
            found.skin_factor, trials.skin_factor = found.factor, SKIN * found.factor
            found.trials, trials.slide = [], None
            find(near.factor if near and near.skin_factor else 1.2 * found.factor)
        if seismic and trials.slide:
            say("The critical seismic coefficient k:")
            _find_critical(found, trials, simulation, say)
        if folder:
            mechanism.write_fields(folder, own, trials.mechanism)
    return found


def second_mesh(case: Case, comm: MPI.Comm) -> tuple[Case, float] | None:
    """The case on another mesh, and its cells' width over that of the case's own."""
    mesh = case.mesh
    if mesh.refine:
        return case.replace({"mesh.refine": mesh.refine - 1 or None}), 2
    if mesh.file:
        dimension, cells = mesh_size(case, comm)
        is_cheap = cells * 2**dimension <= MOST_REFINED
        return (case.replace({"mesh.refine": 1}), 0.5) if is_cheap else None
    keys: dict[str, object] = {"mesh.first_layer": mesh.first_layer and 2 * mesh.first_layer}
    if mesh.cells:
        keys["mesh.cells"] = [max(count // 2, min(count, 2)) for count in mesh.cells]
    elif mesh.cell_size:
        keys["mesh.cell_size"] = 2 * mesh.cell_size
        if mesh.terrain:
            keys["mesh.layers"] = max((mesh.layers or LAYERS) // 2, 1)
    return case.replace(keys), 2


def _find_critical(
    found: Analysis, trials: Trials, simulation: Simulation, say: Callable[[str], None]
) -> None:
    """The push is level, in the direction in which the slope fails."""
    assert trials.slide is not None and simulation.case.loads is not None
    steady = np.array(simulation.case.loads.seismic)
    gravity = simulation.case.gravity_strength
    out = np.r_[trials.slide.momentum[:-1], 0]
    out /= np.linalg.norm(out) or 1
    last: Trial | None = None

    def attempt(shifted: float) -> Trial:
        nonlocal last
        expected = (
            last.excess * (shifted - last.limit) / (last.factor - last.limit)
            if last and last.limit
            else 0
        )
        trial = trials.shaken((shifted - OFFSET) * out + np.r_[0 * out[:-1], steady[-1]], expected)
        if trial.excess:
            limit = max(shifted - trials.spare_acceleration(out) / gravity, OFFSET / 2)
            last = trial = replace(trial, factor=shifted, limit=limit)
        found.seismic_trials.append(
            replace(trial, factor=shifted - OFFSET, limit=trial.limit and trial.limit - OFFSET)
        )
        say(_progress("k", found.seismic_trials[-1]))
        return replace(trial, factor=shifted)

    guess = steady @ out + 0.4 * (min(found.factor, 3) - 1) + 0.05
    shifted, converged = search(attempt, OFFSET + max(guess, 0.02))
    found.critical_seismic = max(shifted - OFFSET, 0.0)
    found.converged = found.converged and converged


def _progress(name: str, trial: Trial) -> str:
    motion = f"accelerates at {trial.acceleration:.2g} g" if trial.excess else "still"
    cost = counted(trial.iterations, "iteration") + ("" if trial.converged else ", unconverged")
    return f"  {name} = {trial.factor:<7.4g} {motion} ({cost})"
