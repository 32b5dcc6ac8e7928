"""Lay measured points, an outline or a raster over a run's results, and print the misfit."""

import argparse
from pathlib import Path

from mpi4py import MPI

from dgvof.cli.arguments import add_measurements
from dgvof.cli.failures import FINISHED
from dgvof.errors import InputError
from dgvof.pictures.figures import comparison, save_figure
from dgvof.results.misfit import OUTLINES, counterpart, deviations, misfit, read_measured, stated
from dgvof.results.reading import load_results
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import counted, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", type=Path, help="a results folder")
    add_measurements(parser)
    parser.add_argument("--time", type=float, help="an output time (default: the last)")
    parser.add_argument(
        "--out", metavar="PNG", type=Path, help="the picture (default: RESULTS/compare.png)"
    )


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    on_root(comm, _compare, args)
    return FINISHED


def _compare(args: argparse.Namespace) -> None:
    if args.out and args.out.suffix.lower() != ".png":
        raise InputError(f"--out {args.out}: the picture's name must end in .png.")
    results = load_results(args.results)
    t = results.output(args.time)["t"]
    if args.time is None and results.status != "finished":
        notice(f"the run has not finished; its last output is at t = {t:g} s.")
    dimension = results.summary["dimension"]
    measured, quantity = read_measured(args.measured, dimension, results.frame, args.quantity)
    try:
        errors = deviations(results, measured, t, quantity)
    except InputError as error:
        raise InputError(f"{args.measured}: {error}") from None
    overall, largest = stated(misfit(results, measured, t, quantity), quantity), abs(errors).max()
    if quantity in OUTLINES:
        name, computed = counterpart(results, measured, t, quantity)
        largest = max(largest, computed.hausdorff_distance(measured))
        print(f"{overall} of the {name} at t = {t:g} s; they are up to {largest:.4g} m apart.")
    else:
        points = counted(len(errors), "point")
        print(f"{overall} over {points} at t = {t:g} s; the largest is {largest:.4g} m.")
    path = args.out or results.folder / "compare.png"
    save_figure(comparison(results, measured, t, quantity, args.measured.name), path)
    print(f"Wrote {shown(path)}")
