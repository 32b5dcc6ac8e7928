"""Write a commented case to start from. It runs as it is."""

import argparse
import shlex
from pathlib import Path

from mpi4py import MPI

from dgvof.cli.failures import FINISHED
from dgvof.errors import InputError
from dgvof.parallel import on_root

TEMPLATE = Path(__file__).with_name("template.toml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        default="case.toml",
        help="the file to write (default: case.toml)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    on_root(comm, _write_case, args.file, args.overwrite)
    return FINISHED


def _write_case(file: Path, overwrite: bool) -> None:
    if file.is_dir():
        file = file / "case.toml"
    elif file.suffix != ".toml":
        file = Path(f"{file}.toml")
    if file.exists() and not overwrite:
        raise InputError(f"{file} already exists. Name another file, or pass --overwrite.")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(TEMPLATE.read_bytes())
    print(f"Wrote {file}. Edit it, then: dgvof run {shlex.quote(str(file))}")
