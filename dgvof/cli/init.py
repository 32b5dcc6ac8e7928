"""Write a commented case to start from. It runs as it is."""

import argparse
import shlex
import string
import sys
from pathlib import Path

from mpi4py import MPI

from dgvof.cli.failures import FINISHED
from dgvof.errors import InputError
from dgvof.runtime.parallel import on_root

TEMPLATE = Path(__file__).with_name("template.toml")
BATCH_TEMPLATE = TEMPLATE.with_suffix(".sbatch")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        default="case.toml",
        help="the file to write (default: case.toml)",
    )
    parser.add_argument(
        "--slurm",
        action="store_true",
        help="write a batch script that requeues itself; a case that exists is left as it is",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    write = _write_job if args.slurm else _write_case
    on_root(comm, lambda: write(_case_file(args.file), args.overwrite))
    return FINISHED


def _case_file(given: Path) -> Path:
    if given.is_dir():
        return given / "case.toml"
    if given.suffix in (".toml", ".sbatch"):
        return given.with_suffix(".toml")
    return Path(f"{given}.toml")


def _write_case(file: Path, overwrite: bool) -> None:
    _write(file, TEMPLATE.read_bytes(), overwrite)
    print(f"Wrote {file}. Edit it, then: dgvof run {_word(file)}")


def _write_job(case: Path, overwrite: bool) -> None:
    script = case.with_suffix(".sbatch")
    # Names go only into shell words: SLURM has no quoting that makes them safe in #SBATCH lines.
    text = string.Template(BATCH_TEMPLATE.read_text(encoding="utf-8")).safe_substitute(
        PYTHON=_word(sys.executable),
        CASE=_word(case.name),
        OUT=_word(Path("results", case.stem)),
        LAUNCHER="srun --mpi=pmi2" if MPI.get_vendor()[0] == "MPICH" else "srun",
    )
    _write(script, text.encode(errors="surrogateescape"), overwrite)
    if not case.exists():
        _write_case(case, overwrite=False)
    move = f"cd {_word(script.parent)} && " if script.parent != Path() else ""
    print(f"Wrote {script}. Set its ranks and time, then: {move}sbatch {_word(script.name)}")


def _write(file: Path, content: bytes, overwrite: bool) -> None:
    if file.exists() and not overwrite:
        raise InputError(f"{file} already exists. Name another file, or pass --overwrite.")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)


def _word(path: Path | str) -> str:
    """A path as one word of a shell command, which no program takes for an option."""
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
