"""The sizes beyond which a case is refused before it can waste anyone's time."""

from mpi4py import MPI

from dgvof.meshes import MeshError
from dgvof.runtime.host import memory_for_each

MOST_CELLS = 50_000_000  # partitioning keeps a few numbers a cell on one rank
LEAST_BYTES_A_CELL = 2000  # well under what a run takes, so that only the hopeless are refused


class Room:
    """How large a mesh the ranks of `comm` can hold. Making one is collective."""

    def __init__(self, comm: MPI.Comm) -> None:
        self._ranks, self._memory = comm.size, memory_for_each(comm)
        self.most_cells = min(MOST_CELLS, self._memory * comm.size / LEAST_BYTES_A_CELL)

    def check(self, cells: float, is_estimate: bool = False) -> None:
        count = f"about {float(f'{cells:.1e}'):,.0f}" if is_estimate else f"{cells:,}"
        if cells > MOST_CELLS:
            raise MeshError(f"{count} cells are more than the limit of {MOST_CELLS:,}")
        if cells > self.most_cells:
            raise MeshError(
                f"{count} cells need over "
                f"{LEAST_BYTES_A_CELL * cells / self._ranks / 1e9:.1f} GB a rank, "
                f"but each may take only {self._memory / 1e9:.1f} GB here"
            )
