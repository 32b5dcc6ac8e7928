"""A time step is a list of parts, each of which changes some of the carried fields."""

from dataclasses import dataclass

from dgvof.fv.fields import Field
from dgvof.fv.region import Region


@dataclass
class Attempt:
    """One try at a step: what its parts are told, and what they report."""

    dt: float
    is_first: bool
    turnover: float  #: how often a second the fastest cell's content is replaced
    tolerance: float  #: on the rms change of velocity in an iteration
    iterations: int = 0
    linear_iterations: int = 0
    converged: bool = False


class Part:
    """Every method is collective."""

    #: Its stage in PETSc's log.
    title: str

    def __call__(self, attempt: Attempt) -> None:
        """Take the step. Raises SolverError if that has failed."""
        raise NotImplementedError

    def resume(self) -> None:
        """Follow a loading of the state: at the start, from a checkpoint, or in a new region."""


class Previous:
    """Keeps fields as they were at the start of the step."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._pairs: dict[int, tuple[Field, Field]] = {}

    def of(self, field: Field) -> Field:
        if id(field) not in self._pairs:
            self._pairs[id(field)] = self._region.in_cells(field.ufl_shape), field
        return self._pairs[id(field)][0]

    def keep(self) -> None:
        for old, field in self._pairs.values():
            old.copy_from(field)
