"""Run a demo or a case file. Start it under mpirun to use several cores."""

import argparse
from pathlib import Path

from mpi4py import MPI

from dgvof.cli.arguments import add_case_arguments, case_from
from dgvof.cli.failures import FINISHED, STOPPED_EARLY
from dgvof.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser, optional=True)
    parser.add_argument("--list", action="store_true", help="list the demos")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="the results folder (default: results/<case>)"
    )
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="continue the run in that folder")
    existing.add_argument("--overwrite", action="store_true", help="replace the results there")
    parser.epilog = "Options with one dash, after CASE, go to PETSc: -log_view, -flow_snes_monitor."


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    if args.list:
        if comm.rank == 0:
            _list_demos()
        return FINISHED
    if args.case is None:
        order = " It goes before PETSc's options." if args.petsc else ""
        raise InputError(f"name a case: a TOML file, or a demo from `dgvof run --list`.{order}")
    case = case_from(args, comm)

    from dgvof.runner import simulate

    results = simulate(case, args.out, comm=comm, overwrite=args.overwrite, resume=args.resume)
    return FINISHED if results.status == "finished" else STOPPED_EARLY


def _list_demos() -> None:
    from dgvof.case import demos

    descriptions = demos()
    width = max(map(len, descriptions))
    for name, description in descriptions.items():
        print(f"{name:{width}}  {description}")
