"""Write report.html, one file that shows a run or a study to someone without dgvof."""

import argparse
from pathlib import Path

from mpi4py import MPI

from dgvof.cli.failures import FINISHED
from dgvof.report import write_report
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="of a run or a study")


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    on_root(comm, lambda: print(f"Wrote {shown(write_report(args.folder.expanduser()))}"))
    return FINISHED
