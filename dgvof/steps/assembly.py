"""Forms and expressions that are compiled once and evaluated over changing regions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import basix
import ufl
from dolfinx import cpp, fem, la
from petsc4py import PETSc
from ufl.core.expr import Expr

from .. import jit
from ..forms.geometry import REGION, Face
from .fields import flatten, rows, test_function
from .region import Region

if TYPE_CHECKING:
    from .grid import Grid


class Kernel:
    """A compiled form, bound to the last region that it was asked for."""

    def __init__(self, grid: Grid, form: ufl.Form) -> None:
        self._mesh, self._face_map = grid.mesh, grid.face_map
        self._compiled = jit.compile_form(form, grid.comm)
        self._spaces = [argument.ufl_function_space() for argument in form.arguments()]
        self._coefficients = {f: f for f in form.coefficients()}
        self._constants = {k: k for k in form.constants()}
        self._kinds = {integral.integral_type() for integral in form.integrals()}
        self._region: Region | None = None

    def over(self, region: Region) -> fem.Form:
        if region is not self._region:
            entities = {
                "cell": region.cells,
                "interior_facet": region.interior,
                "exterior_facet": region.boundary,
            }
            domains = {
                getattr(fem.IntegralType, kind): [(REGION, entities[kind].ravel())]
                for kind in self._kinds
            }
            self._region = region
            self._form = fem.create_form(
                self._compiled,
                self._spaces,
                self._mesh,
                domains,
                self._coefficients,
                self._constants,
                [self._face_map],
            )
        return self._form

    def into_matrix(self, matrix: PETSc.Mat, region: Region) -> None:
        form = self.over(region)._cpp_object
        constants, coefficients = cpp.fem.pack_constants(form), cpp.fem.pack_coefficients(form)
        if matrix.assembled:
            matrix.zeroEntries()
        cpp.fem.petsc.assemble_matrix(matrix, form, constants, coefficients, [])
        matrix.assemble()


class Sum:
    """Calling it overwrites `target` with a linear form's assembly, zero away from the region."""

    def __init__(self, grid: Grid, target: fem.Function, form: ufl.Form) -> None:
        self._kernel, self._vector = Kernel(grid, form), target.x
        self._shared = target.function_space.mesh is grid.mesh and grid.comm.size > 1

    def __call__(self, region: Region) -> None:
        form = self._kernel.over(region)._cpp_object
        # Packed before the target is cleared, so that the form may read the target.
        constants, coefficients = cpp.fem.pack_constants(form), cpp.fem.pack_coefficients(form)
        self._vector.array[:] = 0
        cpp.fem.assemble_vector(self._vector.array, form, constants, coefficients)
        if self._shared:
            self._vector.scatter_reverse(la.InsertMode.add)
            self._vector.scatter_forward()


def face_values(
    grid: Grid, target: fem.Function, value: Callable[[Face], Expr | Iterable[Expr]]
) -> Sum:
    """A `Sum` that sets `target` to value(face): an expression, or a record of them."""
    test = test_function(target)
    return Sum(grid, target, grid.geometry.on_faces(lambda face: _single(value(face)), test))


class Pointwise:
    """Calling it sets `target` from other values in the same cell, or on the same face."""

    def __init__(self, grid: Grid, target: fem.Function, value: Expr | Iterable[Expr]) -> None:
        self._target, self._mesh = target, target.function_space.mesh
        self._in_cells = self._mesh is grid.mesh
        middle = basix.geometry(self._mesh.basix_cell()).mean(axis=0, keepdims=True)
        self._expression = jit.compile_expression(_single(value), middle, grid.comm)

    def __call__(self, region: Region) -> None:
        where, values = region.cells if self._in_cells else region.faces, rows(self._target)
        values[where] = self._expression.eval(self._mesh, where).reshape(-1, values.shape[1])
        if self._in_cells:
            self._target.x.scatter_forward()


def _single(value: Expr | Iterable[Expr]) -> Expr:
    return flatten(value) if isinstance(value, tuple) else value
