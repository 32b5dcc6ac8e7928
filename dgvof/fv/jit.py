"""Compile forms and expressions to optimised C, through a cache that jobs can share.

FFCx guards its cache with lock files, which a killed job leaves behind. Here nothing is locked:
each form is compiled in a private folder, which is renamed into the cache once it is complete.
"""

import contextlib
import functools
import hashlib
import itertools
import operator
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from mpi4py import MPI  # isort: skip (the DOLFINx wheel needs MPI loaded first)

import ffcx.naming
import numpy as np
import ufl
from dolfinx import fem
from ufl.classes import Expr, Label
from ufl.corealg.map_dag import map_expr_dag

from dgvof.errors import InputError
from dgvof.runtime.parallel import on_each

Compiled = TypeVar("Compiled")
Compile = Callable[[dict[str, Any]], Compiled]  # takes DOLFINx's jit_options

# These let the compiler inline min and max, and share divisions. Arithmetic still yields NaN for
# NumPy and PETSc to find, but a form cannot test for one. The rest of -ffast-math is left out: it
# reorders sums, and may switch the whole process to flushing tiny numbers to zero.
FLAGS = (
    *("-O3", "-g0", "-w", "-fno-math-errno", "-ffinite-math-only", "-fno-signed-zeros"),
    *("-fno-trapping-math", "-freciprocal-math"),
)
NATIVE = "-march=native"
DAY = 86400

# UFL orders Constants by their numbers as text, so that 100 comes before 99. A form built a second
# time could then differ, and be compiled again. Numbers of equal length prevent that.
ufl.Constant._counter = itertools.count(10**9)  # type: ignore[assignment]


def compile_form(form: ufl.Form, comm: MPI.Comm) -> fem.forms.CompiledForm:
    """As `dolfinx.fem.compile_form`. Collective."""
    return _cached(
        form, lambda options: fem.compile_form(MPI.COMM_SELF, form, jit_options=options), comm
    )


def compile_expression(expr: Expr, points: np.ndarray, comm: MPI.Comm) -> fem.Expression:
    """As `dolfinx.fem.Expression`, at `points` of the reference cell. Collective."""
    expr = _relabelled(expr)
    return _cached(
        (expr, points),
        lambda options: fem.Expression(expr, points, MPI.COMM_SELF, jit_options=options),
        comm,
    )


def cache_folder() -> Path:
    """Where this rank keeps compiled code: a folder for its kind of processor."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "dgvof"
    root = os.path.expanduser(os.environ.get("DGVOF_CACHE_DIR") or shared)
    return Path(root).absolute() / _processor()


def _relabelled(expr: Expr) -> Expr:
    """`expr` with its variables numbered from 0, as FFCx does for a form but not an expression."""
    labels: dict[Label, Label] = {}

    def relabel(node: Expr, *operands: Expr) -> Expr:
        if isinstance(node, Label):
            return labels.setdefault(node, Label(len(labels)))
        untouched = all(map(operator.is_, operands, node.ufl_operands))
        return node if untouched else node._ufl_expr_reconstruct_(*operands)

    return map_expr_dag(relabel, expr, compress=False)


@functools.cache
def _processor(description: Path = Path("/proc/cpuinfo")) -> str:
    """A name that differs between processors which may not run each other's code."""
    keys = ("vendor_id", "cpu family", "model", "flags", "Features", "CPU part", "cpu", "isa")
    try:
        first_core = description.read_text().split("\n\n")[0].splitlines()
    except OSError:
        first_core = []
    traits = [line for line in first_core if line.partition(":")[0].strip() in keys]
    # A processor that does not describe itself shares code with no other host.
    digest = hashlib.sha256("\n".join(traits or [platform.node()]).encode()).hexdigest()
    return f"{platform.machine()}-{digest[:12]}"


def _cached(source: Any, compile_with: Compile[Compiled], comm: MPI.Comm) -> Compiled:
    """Load `source` from the cache, after one rank on each host that lacks it has compiled it."""
    # The key covers all that FFCx's own does, so that FFCx never compiles inside the cache.
    settings = (FLAGS, ffcx.get_options(), sysconfig.get_config_vars("CFLAGS", "SOABI"))
    entry = cache_folder() / ffcx.naming.compute_signature([source], str(settings))
    missing = not _is_complete(entry)
    if comm.allreduce(missing, MPI.LOR):
        place = (platform.node(), entry) if missing else None
        builds = comm.allgather(place).index(place) == comm.rank and missing
        on_each(comm, lambda: _build(entry, compile_with) if builds else None)
    return on_each(comm, lambda: _load(entry, compile_with))


def _is_complete(entry: Path) -> bool:
    """False also if a scratch file system has purged some of the entry's files."""
    try:
        return {file.suffix for file in entry.iterdir()} >= {".c", ".cached", ".so", ".flags"}
    except OSError:
        return False


def _load(entry: Path, compile_with: Compile[Compiled]) -> Compiled:
    try:
        flags = (entry / "compiler.flags").read_text().split()
        return compile_with({"cache_dir": entry, "cffi_extra_compile_args": flags})
    except (OSError, ImportError) as error:
        raise InputError(
            f"Cannot load compiled code: {error}. Delete {entry}, or set DGVOF_CACHE_DIR to "
            "another folder, on a file system that allows programs to run."
        ) from error


def _build(entry: Path, compile_with: Compile[Any]) -> None:
    flags = _flags(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(entry.parent)
        with tempfile.TemporaryDirectory(prefix="building-", dir=entry.parent) as private:
            # A folder inside has the user's usual permissions, so a group can share the cache.
            draft = Path(private, "entry")
            draft.mkdir()
            (draft / "compiler.flags").write_text(" ".join(flags))
            compile_with({"cache_dir": draft, "cffi_extra_compile_args": list(flags)})
            _publish(draft, entry)
    except OSError as error:
        raise InputError(
            f"Cannot write compiled code to {entry.parent}: {error.strerror or error}. "
            "Set DGVOF_CACHE_DIR to a folder that you can write to."
        ) from error
    except Exception as error:
        raise InputError(f"Compiling a form failed: {type(error).__name__}: {error}") from error


def _publish(draft: Path, entry: Path) -> None:
    if entry.exists() and not _is_complete(entry):
        shutil.rmtree(entry, ignore_errors=True)
    try:
        draft.rename(entry)
    except OSError:
        if not _is_complete(entry):  # else another job was quicker, with the same code
            raise


def _remove_abandoned(folder: Path) -> None:
    """Clear away what killed jobs were compiling."""
    for private in folder.glob("building-*"):
        with contextlib.suppress(OSError):
            if time.time() - private.stat().st_mtime > DAY:
                shutil.rmtree(private)


@functools.cache
def _flags(compiler: str) -> tuple[str, ...]:
    """The best flags that the compiler accepts, tried on a file that needs Python's headers."""
    # Not through a pipe: PETSc would end the job on SIGPIPE if the compiler left without reading.
    source = [f"-I{sysconfig.get_path('include')}", "-include", "Python.h", "-xc", os.devnull]
    for flags in ((*FLAGS, NATIVE), FLAGS):
        command = [*shlex.split(compiler), *flags, "-fsyntax-only", *source]
        try:
            trial = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, text=True
            )
        except OSError as error:
            complaint = str(error.strerror)
            break
        if trial.returncode == 0:
            return flags
        complaint = trial.stderr.strip().partition("\n")[0] or f"exit status {trial.returncode}"
    raise InputError(
        f"Cannot compile with '{compiler}': {complaint}. dgvof needs a C compiler and Python's "
        "headers (on Debian, gcc and python3-dev). Install them, or name a compiler in CC."
    )
