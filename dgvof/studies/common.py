"""What every study starts and ends with."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dgvof.case import Case
from dgvof.runtime.notices import notice
from dgvof.site.meshing import build_site


def mesh_size(case: Case, comm: MPI.Comm) -> tuple[int, int]:
    """The dimension and the number of cells, which only a mesh file itself knows. Collective."""
    topology = build_site(case, comm).domain.mesh.topology
    return topology.dim, topology.index_map(topology.dim).size_global


def try_drawing(draw: Callable[..., object], *args: Any) -> None:
    """Draw a figure, in which a user's names are plain text. If that fails, only warn."""
    try:
        from dgvof.pictures.figures import plain_text

        with plain_text():
            draw(*args)
    except Exception as error:  # whatever it is, the results are worth more than a picture
        notice(f"the picture failed ({error}).")


def try_reporting(folder: Path) -> None:
    def report() -> None:
        from dgvof.report import write_report

        write_report(folder)

    try_drawing(report)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table for the terminal."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
