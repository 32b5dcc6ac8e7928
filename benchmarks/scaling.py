"""Strong and weak scaling of a time step: its time, iterations, reductions and messages.

    mpirun -n 4 python benchmarks/scaling.py strong --set mesh.cells=[1200,400]
    mpirun -n 4 python benchmarks/scaling.py weak
    python benchmarks/scaling.py report

Each run adds a row to scaling.csv. Strong scaling keeps the case's mesh; weak scaling refines it so
that every rank gets about as many cells as the case has. Set-up and the first step are left out.
"""

import argparse
import csv
import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import dgvof  # isort: skip (it sets the number of threads before NumPy is loaded)

import numpy as np
from mpi4py import MPI
from traffic import Traffic

from dgvof.cli.arguments import add_case_arguments, case_from
from dgvof.cli.failures import FINISHED, guarded
from dgvof.runtime.parallel import on_root

#: Figures for one step, each from the rank that has the most.
PER_STEP = (
    *("seconds", "newton_iterations", "krylov_iterations", "pressure_iterations"),
    *("petsc_reductions", "petsc_messages", "petsc_kilobytes"),
    *("mpi4py_collectives", "ghost_updates"),
)
COLUMNS = ("kind", "case", "ranks", "cells", *PER_STEP, "neighbours", "largest_collective_bytes")
NO_OUTPUT = {"time.outputs": [], "output.fields": False, "output.plots": False}


def refined(case: dgvof.Case, ranks: int) -> dgvof.Case:
    """The case with `ranks` times its cells."""
    if case.mesh.cells is None:
        raise dgvof.InputError(f"{case.source}: weak scaling needs mesh.cells, not a mesh file.")
    cells = np.array(case.mesh.cells) * ranks ** (1 / len(case.mesh.cells))
    return case.replace({"mesh.cells": cells.round().astype(int)})


def measure(case: dgvof.Case, steps: int, folder: Path, comm: MPI.Comm) -> dict[str, float]:
    """Run as `dgvof run` does, history included, and average over the steps after the first."""
    traffic, marks, figures = Traffic(), [], {}

    def mark(simulation: dgvof.Simulation) -> None:
        marks.append(traffic.totals() + Counter(seconds=time.perf_counter()))
        if len(marks) == 1:
            traffic.largest = 0
            own = simulation._region.layout
            owners = np.searchsorted(np.cumsum(comm.allgather(own.owned)), own.numbers, "right")
            figures["neighbours"] = len(set(owners) - {comm.rank})
        figures["largest_collective_bytes"] = traffic.largest
        if len(marks) > steps:
            raise dgvof.Stopped("The benchmark has its steps.")

    with traffic.watching(comm) as counting, suppress(dgvof.Stopped):
        dgvof.simulate(case.replace(NO_OUTPUT), folder, comm=counting, callback=mark, quiet=True)
    if len(marks) <= steps:
        raise dgvof.InputError(f"{case.source} ends within {steps + 1} steps; raise time.end.")

    results = on_root(comm, dgvof.load_results, folder)
    history = on_root(comm, lambda: results.history)
    figures |= {name: (marks[-1][name] - marks[0][name]) / steps for name in PER_STEP}
    figures["newton_iterations"] = history["iterations"][1:].mean()
    figures["krylov_iterations"] = history["linear_iterations"][1:].mean()
    figures = {name: float(f"{comm.allreduce(x, MPI.MAX):.4g}") for name, x in figures.items()}
    return {"ranks": comm.size, "cells": results.summary["cells"]} | figures


def add_row(table: Path, row: dict[str, object]) -> None:
    with table.open("a", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS)
        if not file.tell():
            writer.writeheader()
        writer.writerow(row)
    print(", ".join(f"{name} {row[name]}" for name in COLUMNS))


def report(table: Path) -> None:
    """Efficiency is cells a second and rank, against the first row of the same kind and case."""
    with table.open(newline="") as file:
        rows = list(csv.DictReader(file))
    print("kind    case               ranks       cells  s a step  Newton  Krylov  efficiency")
    first: dict[tuple[str, str], float] = {}
    for row in sorted(rows, key=lambda row: (row["kind"], row["case"], int(row["ranks"]))):
        rate = int(row["cells"]) / float(row["seconds"]) / int(row["ranks"])
        efficiency = rate / first.setdefault((row["kind"], row["case"]), rate)
        print(
            "{kind:7} {case:16} {ranks:>7} {cells:>11} {seconds:>9} {newton_iterations:>7} "
            "{krylov_iterations:>7} {0:11.0%}".format(efficiency, **row)
        )


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    if args.kind == "report":
        on_root(comm, report, args.table)
        return FINISHED
    if args.steps < 1:
        raise dgvof.InputError("--steps must be at least 1.")
    case = case_from(args, comm)
    if args.kind == "weak":
        case = refined(case, comm.size)
    # Beside the table, as all ranks must see it.
    folder = Path(on_root(comm, lambda: tempfile.mkdtemp(".results", dir=args.table.parent)))
    try:
        figures = measure(case, args.steps, folder, comm)
    finally:
        if comm.rank == 0:
            shutil.rmtree(folder, ignore_errors=True)
    on_root(comm, add_row, args.table, {"kind": args.kind, "case": case.name} | figures)
    return FINISHED


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=("strong", "weak", "report"))
    add_case_arguments(parser, optional=True)
    parser.add_argument("--steps", type=int, default=10, help="how many to time (default: 10)")
    parser.add_argument("--table", type=Path, default="scaling.csv", help="default: scaling.csv")
    parser.set_defaults(case="demo_phi25")
    arguments = parser.parse_intermixed_args()
    sys.exit(guarded(lambda: main(arguments, MPI.COMM_WORLD), MPI.COMM_WORLD))
