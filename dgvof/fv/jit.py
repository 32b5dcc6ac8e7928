"""Compile C to a library, through a cache that jobs can share.

Nothing is locked, so a killed job holds up no other: each library is compiled in a private folder,
and renamed into the cache once it is complete.
"""

import contextlib
import ctypes
import functools
import hashlib
import os
import platform
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from mpi4py import MPI

from dgvof.errors import InputError
from dgvof.runtime.parallel import on_each
from dgvof.runtime.signals import run_helper

# These let the compiler inline min and max, and share divisions. Arithmetic still yields NaN for
# NumPy and PETSc to find, but a form cannot test for one. The rest of -ffast-math is left out: it
# reorders sums, and may switch the whole process to flushing tiny numbers to zero.
FLAGS = (
    *("-O3", "-g0", "-w", "-fno-math-errno", "-ffinite-math-only", "-fno-signed-zeros"),
    *("-fno-trapping-math", "-freciprocal-math", "-shared", "-fPIC"),
)
NATIVE = "-march=native"
DAY = 86400


def library(key: str, source: Callable[[], str], comm: MPI.Comm) -> ctypes.CDLL:
    """The library of that C code, which is asked for only if the cache lacks the key. Collective.

    One rank compiles it on each host that needs it.
    """
    path = cache_folder() / f"{hashlib.sha256(f'{key} {FLAGS}'.encode()).hexdigest()[:40]}.so"
    with contextlib.suppress(InputError):
        return on_each(comm, _load, path)
    place = platform.node(), path
    builds = comm.allgather(place).index(place) == comm.rank
    on_each(comm, lambda: _build(path, source()) if builds else None)
    return on_each(comm, _load, path)


def cache_folder() -> Path:
    """Where this rank keeps compiled code: a folder for its kind of processor."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "dgvof"
    root = os.path.expanduser(os.environ.get("DGVOF_CACHE_DIR") or shared)
    return Path(root).absolute() / _processor()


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


def _load(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise InputError(
            f"Cannot load compiled code: {error}. Set DGVOF_CACHE_DIR to another folder, "
            "on a file system that allows programs to run."
        ) from error


def _build(path: Path, source: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(path.parent)
        with tempfile.TemporaryDirectory(prefix="building-", dir=path.parent) as private:
            draft = Path(private, "kernels.c")
            draft.write_text(source)
            with _compile(draft).open("rb") as compiled:
                os.fsync(compiled.fileno())  # loading half a library would crash every later run
            os.replace(compiled.name, path)
    except OSError as error:
        raise InputError(
            f"Cannot write compiled code to {path.parent}: {error.strerror or error}. "
            "Set DGVOF_CACHE_DIR to a folder that you can write to."
        ) from error


def _compile(draft: Path) -> Path:
    # conda's compiler is not on the PATH unless its environment is active.
    compiler = os.environ.get("CC") or shutil.which("cc", path=Path(sys.base_prefix, "bin")) or "cc"
    words = shlex.split(compiler) if "CC" in os.environ else [compiler]
    target = draft.with_suffix(".so")
    for flags in ((*FLAGS, NATIVE), FLAGS):
        try:
            done = run_helper([*words, *flags, draft, "-o", target, "-lm"])
        except OSError as error:
            complaint = str(error.strerror)
            break
        if done.returncode == 0:
            return target
        lines = done.stderr.decode(errors="replace").splitlines() or [f"status {done.returncode}"]
        complaint = next((line for line in lines if "error:" in line), lines[0])
    raise InputError(
        f"Cannot compile with '{compiler}': {complaint}. dgvof needs a C compiler (on Debian, gcc "
        "and libc6-dev). Install one, or name it in CC."
    )


def _remove_abandoned(folder: Path) -> None:
    """Clear away what killed jobs were compiling."""
    for private in folder.glob("building-*"):
        with contextlib.suppress(OSError):
            if time.time() - private.stat().st_mtime > DAY:
                shutil.rmtree(private)
