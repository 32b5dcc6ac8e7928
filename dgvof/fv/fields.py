"""DG0 functions as arrays, and several named fields held in one function."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar, cast

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

Shape = tuple[int, ...]
Named = TypeVar("Named", bound=tuple)


def rows(function: fem.Function) -> np.ndarray:
    """A view of the values, one row for each cell or face: the owned ones, then the ghosts."""
    return function.x.array.reshape(-1, function.function_space.dofmap.bs)


def test_function(function: fem.Function) -> Expr:
    return ufl.TestFunction(function.function_space)


def flatten(parts: Iterable[Expr]) -> Expr:
    """One vector of all the parts' components."""
    parts = [ufl.as_ufl(part) for part in parts]
    return ufl.as_vector([p[i] if i else p for p in parts for i in np.ndindex(p.ufl_shape)])


class Record(Generic[Named]):
    """A NamedTuple of fields in one function, so that one assembly fills them all.

    Fields without a given shape are scalars.
    """

    def __init__(
        self, kind: type[Named], create: Callable[[Shape], fem.Function], **shapes: Shape
    ) -> None:
        self._kind = cast(Any, kind)
        self._shapes = {name: shapes.get(name, ()) for name in self._kind._fields}
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()]).tolist()
        self._columns = dict(zip(self._shapes, map(slice, [0, *ends], ends), strict=False))
        self.function = create((ends[-1],))
        self.fields = self._split(self.function)
        self.tests = self._split(test_function(self.function))

    def __getitem__(self, name: str) -> np.ndarray:
        """A view of one field's `rows`."""
        return rows(self.function)[:, self._columns[name]]

    def _split(self, vector: Expr) -> Named:
        def part(name: str, shape: Shape) -> Expr:
            index = np.arange(len(vector))[self._columns[name]].reshape(shape)
            entries = np.frompyfunc(lambda k: vector[int(k)], 1, 1)(index)
            return ufl.as_tensor(entries.tolist()) if shape else entries

        return self._kind(*(part(name, shape) for name, shape in self._shapes.items()))
