"""Forms and expressions that are compiled once and evaluated over changing regions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import basix
import numpy as np
import ufl
from dolfinx import cpp, fem, la
from petsc4py import PETSc
from ufl.core.expr import Expr

from dgvof.forms.geometry import REGION, Face
from dgvof.fv import jit
from dgvof.fv.fields import flatten, rows, test_function
from dgvof.fv.region import Region

if TYPE_CHECKING:
    from dgvof.fv.grid import Grid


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

    def into_matrix(self, matrix: PETSc.Mat, region: Region, add: bool = False) -> None:
        form = self.over(region)._cpp_object
        constants, coefficients = cpp.fem.pack_constants(form), cpp.fem.pack_coefficients(form)
        if matrix.assembled and not add:
            matrix.zeroEntries()
        cpp.fem.petsc.assemble_matrix(matrix, form, constants, coefficients, [])
        matrix.assemble()


class Sum:
    """Calling it overwrites `target` with a linear form's assembly over a region.

    Elsewhere the target becomes zero, or with `keep` stays as it was. The form may read it.
    """

    def __init__(
        self, grid: Grid, target: fem.Function, form: ufl.Form, keep: bool = False
    ) -> None:
        self._kernel, self._target = Kernel(grid, form), target
        self._sums = fem.Function(target.function_space) if keep else target
        self._in_cells = target.function_space.mesh is grid.mesh

    def __call__(self, region: Region) -> None:
        form, sums = self._kernel.over(region)._cpp_object, self._sums.x
        constants, coefficients = cpp.fem.pack_constants(form), cpp.fem.pack_coefficients(form)
        sums.array[:] = 0
        cpp.fem.assemble_vector(sums.array, form, constants, coefficients)
        if self._in_cells:
            sums.scatter_reverse(la.InsertMode.add)
        if self._sums is not self._target:
            where = region.cells if self._in_cells else region.faces
            rows(self._target)[where] = rows(self._sums).take(where, axis=0)
        if self._in_cells:
            self._target.x.scatter_forward()


def face_values(
    grid: Grid,
    target: fem.Function,
    value: Callable[[Face], Expr | Iterable[Expr]],
    keep: bool = False,
) -> Sum:
    """A `Sum` that sets `target` to value(face): an expression, or a record of them."""
    form = grid.geometry.on_faces(lambda face: _single(value(face)), test_function(target))
    return Sum(grid, target, form, keep)


class Operator:
    """A `Sum` over the whole mesh that is linear in `source` and depends on nothing else that
    changes. Its matrix is assembled once, and applies some thirty times faster than the form."""

    def __init__(
        self, grid: Grid, target: fem.Function, form: ufl.Form, source: fem.Function
    ) -> None:
        self._target, self._in_cells = target, target.function_space.mesh is grid.mesh
        (height, tall), (width, wide) = rows(target).shape, rows(source).shape
        self._matrix = matrix = PETSc.Mat().create(PETSc.COMM_SELF)
        matrix.setSizes((height * tall, width * wide))
        matrix.setBlockSizes(tall, wide)
        matrix.setType(PETSc.Mat.Type.SEQAIJ)
        matrix.setPreallocationNNZ((grid.faces_per_cell + 1 if self._in_cells else 2) * wide)
        matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        matrix.setLGMap(_identity(height, tall), _identity(width, wide))
        Kernel(grid, ufl.derivative(form, source)).into_matrix(matrix, grid.everywhere)
        self._source, self._result = matrix.createVecs()

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Set the target from these values of the source, and return its `rows`."""
        self._source.array.reshape(values.shape)[:] = values
        self._matrix.mult(self._source, self._result)
        self._target.x.array[:] = self._result.array_r
        if self._in_cells:
            self._target.x.scatter_reverse(la.InsertMode.add)
            self._target.x.scatter_forward()
        return rows(self._target)


def _identity(count: int, size: int) -> PETSc.LGMap:
    return PETSc.LGMap().create(np.arange(count, dtype=PETSc.IntType), size, PETSc.COMM_SELF)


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
