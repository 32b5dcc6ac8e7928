"""A block matrix that reaches the neighbours' neighbours, made from compact ones."""

import ctypes
from pathlib import Path

import numpy as np
from petsc4py import PETSc

from dgvof.fv import jit
from dgvof.fv.assembly import Blocks, pointer
from dgvof.fv.unknowns import Unknowns

SOURCE = Path(__file__).with_suffix(".c")
INT = np.ctypeslib.as_ctypes_type(PETSc.IntType)
SET_VALUES = ctypes.CDLL(PETSc.__file__).MatSetValuesBlocked


class Product:
    """`matrix` is own + left · right, with its rows weighted. `right` must be shared."""

    def __init__(self, own: Blocks, left: Blocks, right: Blocks) -> None:
        self._factors, self._region, self.size = (own, left, right), own.region, own.height
        sizes = {
            "CELLS": own.region.grid.faces_per_cell + 1,
            "SIZE": self.size,
            "INNER": left.width,
        }
        sizes["Int"] = f"int{8 * ctypes.sizeof(INT)}_t"
        code = (
            "".join(f"#define {name} {size}\n" for name, size in sizes.items()) + SOURCE.read_text()
        )
        self._multiply = jit.library(code, lambda: code, own.region.comm).multiply

    def set_up(self, unknowns: Unknowns) -> None:
        """Make room for the matrix, where the region lies now."""
        region = self._region
        near = np.empty((region.cell_count, region.stencils.shape[1]), dtype=np.int64)
        near[: region.owned] = region.numbers[region.stencils]
        region.share_rows(near)
        far = near[region.stencils].reshape(region.owned, near.shape[1] ** 2)
        # Sort each row's columns, with their places in the low bits.
        ranked = np.sort(far << 8 | np.arange(far.shape[1]), axis=1)
        is_new = np.diff(ranked >> 8, axis=1, prepend=-1) > 0
        self._places = np.empty(far.shape, dtype=np.uint8)
        np.put_along_axis(self._places, ranked & 255, is_new.cumsum(axis=1) - 1, axis=1)
        self.columns = (ranked[is_new] >> 8).astype(PETSc.IntType)
        self.starts = np.concatenate([[0], is_new.sum(axis=1).cumsum()])

        self._first = region.comm.exscan(region.owned) or 0
        self.matrix = matrix = unknowns.own(PETSc.Mat().create(region.comm))
        matrix.setSizes([(region.owned * self.size, None)] * 2, self.size)
        matrix.setType(PETSc.Mat.Type.BAIJ)
        is_local = (ranked >> 8 >= self._first) & (ranked >> 8 < self._first + region.owned)
        counts = [
            (is_new & part).sum(axis=1, dtype=PETSc.IntType) for part in (is_local, ~is_local)
        ]
        matrix.setPreallocationNNZ(counts if region.owned else 0)
        matrix.setOption(PETSc.Mat.Option.ROW_ORIENTED, False)
        matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, True)

    def assemble(self, weights: np.ndarray) -> None:
        """From the factors as they were last evaluated, with a weight for each row."""
        tables = self._region.stencils, self._places, self.starts, self.columns
        arrays: list[np.ndarray] = [
            *tables,
            *(factor.values.rows for factor in self._factors),
            weights,
        ]
        target = SET_VALUES, ctypes.c_void_p(self.matrix.handle)
        if code := self._multiply(
            self._region.owned, INT(self._first), *map(pointer, arrays), *target
        ):
            raise PETSc.Error(code)
        self.matrix.assemble()
