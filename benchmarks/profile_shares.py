"""Where a run's CPU time goes, sampled by Linux's perf."""

import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from probe import run

#: The first pattern that matches a sample's library and function gives its kind.
KINDS = {
    "The forms' kernels, with their loops": r"^[0-9a-f]{40}\.so",
    "Filling PETSc's matrices": r"MatSetValues|MatDiagonalScale|MatAssembly|Preallocation|Sort",
    "Factorisations and Krylov iterations": r"^lib(petsc|openblas|.*mumps)",
    "Python, NumPy and the system": "",
}


def shares(case: str | Path, keys: Mapping[str, Any]) -> dict[str, float]:
    with tempfile.NamedTemporaryFile() as data:
        run(case, keys, prefix=["perf", "record", "-q", "-e", "cpu-clock", "-o", data.name])
        report = ["perf", "report", "-i", data.name, "--stdio", "-q", "--sort", "dso,sym"]
        text = subprocess.run(report, capture_output=True, text=True, check=True).stdout
    found: Counter[str] = Counter()
    for percent, place in re.findall(r"^ *([\d.]+)% +(.*)", text, re.MULTILINE):
        found[next(kind for kind in KINDS if re.search(KINDS[kind], place))] += float(percent)
    return {kind: found[kind] / found.total() for kind in KINDS}
