"""Fields: symbols for the forms, whose values are plain arrays."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import basix.ufl
import numpy as np
import ufl
from ufl.core.expr import Expr

Shape = tuple[int, ...]
Named = TypeVar("Named", bound=tuple)


@functools.cache
def symbolic_mesh(dim: int) -> ufl.Mesh:
    """Where all forms live. Geometry is among their fields, so one kernel serves any cell shape."""
    cell = ("interval", "triangle", "tetrahedron")[dim - 1]
    return ufl.Mesh(basix.ufl.element("P", cell, 1, shape=(dim,)))


@functools.cache
def space(mesh: ufl.Mesh, shape: Shape) -> ufl.FunctionSpace:
    return ufl.FunctionSpace(mesh, basix.ufl.element("DG", str(mesh.ufl_cell()), 0, shape=shape))


class Field(ufl.Coefficient):
    """A DG0 function with a value in each cell of a region, or on each of its faces."""

    def __init__(self, mesh: ufl.Mesh, shape: Shape, on_faces: bool) -> None:
        super().__init__(space(mesh, shape))
        self.on_faces, self.width = on_faces, math.prod(shape)
        self.hold(np.zeros((0, self.width)))

    def hold(self, rows: np.ndarray) -> None:
        #: A row for each cell or face; and the same in one run, which suits a scalar.
        self.rows = rows
        self.array = self.rows.reshape(-1)


def record(kind: type[Named], create: Callable[[Shape], Field], **shapes: Shape) -> Named:
    """A NamedTuple of new fields. Those without a given shape are scalars."""
    return kind(*(create(shapes.get(name, ())) for name in cast(Any, kind)._fields))


def members(fields: Field | Iterable[Field]) -> tuple[Field, ...]:
    return (fields,) if isinstance(fields, Field) else tuple(fields)


def flatten(parts: Expr | Iterable[Expr]) -> Expr:
    """One vector of all the components of an expression, or of several."""
    parts = [ufl.as_ufl(part) for part in (parts if isinstance(parts, tuple | list) else [parts])]
    return ufl.as_vector([p[i] if i else p for p in parts for i in np.ndindex(p.ufl_shape)])


def shaped(entries: list[Expr], shape: Shape) -> Expr:
    """The tensor with these components."""
    if not shape:
        return entries[0]
    size = len(entries) // shape[0]
    return ufl.as_tensor([shaped(entries[i * size :][:size], shape[1:]) for i in range(shape[0])])


def split(vector: Expr, like: Iterable[Field]) -> list[Expr]:
    """A vector's components as tensors with the shapes of these fields."""
    entries = iter(vector)
    return [shaped([next(entries) for _ in range(each.width)], each.ufl_shape) for each in like]


def test_function(fields: Any) -> Any:
    """That of a field, or a tuple of the same kind for a tuple of fields."""
    return _argument(fields, 0)


def derivative(form: ufl.Form, fields: Field | tuple[Field, ...]) -> ufl.Form:
    """As `ufl.derivative`, by all components of the fields in their order."""
    return ufl.derivative(form, members(fields), _argument(members(fields), 1))


def _argument(fields: Any, number: int) -> Any:
    each = members(fields)
    mesh, width = each[0].ufl_function_space().ufl_domain(), sum(field.width for field in each)
    parts = split(ufl.Argument(space(mesh, (width,)), number), each)
    return parts[0] if isinstance(fields, Field) else getattr(fields, "_make", tuple)(parts)
