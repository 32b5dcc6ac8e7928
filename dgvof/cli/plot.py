"""Draw the pictures of a results folder, also of a run that is unfinished."""

import argparse
from pathlib import Path

from mpi4py import MPI

from dgvof.cli.failures import FINISHED
from dgvof.pictures.figures import draw_animation, draw_pictures
from dgvof.results.reading import load_results
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", type=Path, help="a results folder")
    parser.add_argument(
        "--animate", action="store_true", help="also make a GIF with a frame for each output"
    )


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    on_root(comm, _plot, args.results, args.animate)
    return FINISHED


def _plot(folder: Path, animate: bool) -> None:
    results = load_results(folder)
    for path in draw_pictures(results):
        print(f"Wrote {shown(path)}")
    if animate:
        print(f"Wrote {shown(draw_animation(results))}")
