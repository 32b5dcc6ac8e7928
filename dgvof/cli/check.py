"""Try a case and its law without running it, plot the law, and compile what a run will need."""

import argparse
from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.cli.arguments import add_case_arguments, case_from
from dgvof.cli.failures import FINISHED
from dgvof.errors import InputError
from dgvof.law import Law, load_law, picture
from dgvof.law.trial import try_at_rest
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="PATH",
        type=Path,
        help="a .png, .pdf or .svg file for the plot, or a folder for law.png "
        "(default: results/<case>-law.png)",
    )
    parser.add_argument(
        "--no-compile", action="store_true", help="stop before compiling the solver's forms"
    )


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    def say(line: str) -> None:
        if comm.rank == 0:
            print(line, flush=True)

    case = case_from(args, comm)
    law = load_law(case)
    say(f"Case   {case.source}, to t = {case.time.end:g} s")
    say(f"Law    {law}")
    cells, soil_cells, centre, pressure = _survey(case, comm)
    say(f"Mesh   {cells:,} cells in {len(centre)}-D, {soil_cells:,} of them with soil")
    say(on_root(comm, _plot, case, law, centre, pressure, _picture_path(args.out, case)))
    if not args.no_compile:
        say("Forms  compiling those that are not yet in the cache")
        say(f"Cache  {_compile(case, comm, bool(args.petsc))}")
    say("The case is ready to run.")
    return FINISHED


def _survey(case: Case, comm: MPI.Comm) -> tuple[int, int, np.ndarray, float]:
    """The counts of cells and soil cells, the soil's middle, and a typical pressure in it."""
    from dgvof.meshes.compat import cell_nodes
    from dgvof.site.meshing import build_site

    site = build_site(case, comm)
    domain, fraction = site.domain, site.fraction
    mesh, dimension = domain.mesh, domain.mesh.topology.dim
    cells = mesh.topology.index_map(dimension)
    soil = np.flatnonzero(fraction[: cells.size_local] > 0)
    corners = mesh.geometry.x[cell_nodes(mesh)[soil], :dimension]
    count = comm.allreduce(len(soil))
    centre = comm.allreduce(corners.mean(axis=1).sum(axis=0)) / max(count, 1)
    centre += domain.origin[:dimension]
    head = corners @ np.array(case.gravity_in(dimension))
    drop = comm.allreduce(head.max(initial=-np.inf), MPI.MAX)
    drop -= comm.allreduce(head.min(initial=np.inf), MPI.MIN)
    pressure = (case.soil.density - case.ambient.density) * drop / 2
    # Soil without weight sets no scale for the pressure.
    return cells.size_global, count, centre, float(f"{pressure:.2g}") if pressure > 0 else 1e3


def _picture_path(out: Path | None, case: Case) -> Path:
    if out is None:
        return Path("results", f"{case.name}-law.png")
    return out if out.suffix.lower() in (".png", ".pdf", ".svg") else out / "law.png"


def _plot(case: Case, law: Law, centre: np.ndarray, pressure: float, path: Path) -> str:
    try_at_rest(law, case.soil.density, centre)
    panels = picture.sweeps(law, case.soil.density, centre, pressure)
    if not panels:
        return "Plot   none: only the compiled solver can evaluate this law"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        picture.draw(panels, str(law), path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Change --out.") from None
    fault = next(filter(None, (panel.fault() for panel in panels)), None)
    if fault:
        notice(f"{fault}. A run must not reach that state.")
    return f"Plot   {path}"


def _compile(case: Case, comm: MPI.Comm, has_options: bool) -> Path:
    from dgvof.fv.jit import cache_folder
    from dgvof.solver.linear.options import checking_options
    from dgvof.solver.simulation import Simulation

    with checking_options(case, comm), Simulation(case, comm=comm) as simulation:
        if has_options or case.numerics.petsc:
            simulation.step()  # PETSc reads many options only when it first solves
        return cache_folder()
