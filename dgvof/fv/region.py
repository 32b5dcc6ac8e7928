"""The parts of the mesh that forms are assembled over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Region:
    """Some of this rank's cells, and those of its faces that touch any rank's share of them.

    A sum over faces is complete in the region's cells, and partial in the halo round them.
    """

    inside: np.ndarray  #: a mask of the local cells, ghosts included
    cells: np.ndarray  #: the owned ones
    interior: np.ndarray  #: a row a face: P, the face's number in P, N, its number in N
    boundary: np.ndarray  #: a row a face: P, the face's number in P
    faces: np.ndarray  #: the same faces by their own numbers, the interior ones first

    @cached_property
    def outside(self) -> np.ndarray:
        """A column that is 1 in the other cells."""
        return 1.0 - self.inside[:, None]

    def restricted(self, inside: np.ndarray) -> "Region":
        """The part of this region where the mask holds."""
        interior = inside[self.interior[:, 0]] | inside[self.interior[:, 2]]
        boundary = inside[self.boundary[:, 0]]
        return Region(
            inside,
            self.cells[inside[self.cells]],
            self.interior[interior],
            self.boundary[boundary],
            self.faces[np.concatenate([interior, boundary])],
        )

    def rim(self) -> "Region":
        """Only the boundary faces."""
        faces = self.faces[len(self.interior) :]
        return Region(self.inside, self.cells[:0], self.interior[:0], self.boundary, faces)
