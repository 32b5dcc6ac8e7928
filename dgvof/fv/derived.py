"""Fields that keep themselves up to date.

Each function returns new fields, as many as its expression has parts and in the same kind of tuple.
Their inputs are the fields and constants in that expression.
"""

import functools
from collections.abc import Callable
from typing import Any

import ufl
from ufl.classes import Zero

from dgvof.forms.geometry import Face
from dgvof.forms.operators import Fit, Trust, least_squares, moments, ridged
from dgvof.fv.assembly import FaceValues, Kernel, Pointwise, Sum
from dgvof.fv.fields import Field, like, mapped, members, test_function
from dgvof.fv.region import Region


def by(*kernels: Kernel) -> None:
    """Derive their targets by running them in turn."""

    def update() -> None:
        for kernel in kernels:
            kernel()

    inputs = (each for kernel in kernels for each in kernel.inputs)
    kernels[0].region.derive(update, inputs, [each for k in kernels for each in k.targets])


def in_cells(region: Region, value: Any) -> Any:
    """From other values in the same cell."""
    by(Pointwise(region, fields := like(value, region.in_cells), value))
    return fields


def on_faces(region: Region, value: Any) -> Any:
    """From other values on the same face."""
    by(Pointwise(region, fields := like(value, region.on_faces), value))
    return fields


def lean(derive: Callable[[Region, Any], Any], region: Region, value: Any) -> Any:
    """As `derive`, but a part that is zero, or is a field already, stays as it is."""
    parts = [each for each in members(value) if not isinstance(each, Field | Zero)]
    fields = iter(derive(region, tuple(parts)) if parts else ())
    return mapped(lambda each: each if isinstance(each, Field | Zero) else next(fields), value)


def across_faces(region: Region, value: Callable[[Face], Any], interior: bool = True) -> Any:
    """On faces, from the cells on either side; or on the boundary alone."""
    value = functools.cache(value)
    fields = like(value(region.geometry.faces[1]), region.on_faces)
    by(FaceValues(region, fields, value, interior))
    return fields


def summed(region: Region, shape: Any, form: Callable[[Any], ufl.Form], shared: bool = True) -> Any:
    """In cells, by assembling form(test). `shape` is any expression of their shape, or a tuple."""
    fields = like(shape, region.in_cells)
    by(Sum(region, fields, form(test_function(fields)), shared))
    return fields


def gradient(region: Region, scalar: Field) -> Field:
    """By least squares."""
    geometry = region.geometry
    return summed(
        region, geometry.centre, lambda w: least_squares(geometry, lambda f: f.jump(scalar), w)
    )


def fit(region: Region, trust: Trust) -> Fit:
    """That of least squares, with those weights."""
    geometry = region.geometry
    sums = summed(region, geometry.inverse_moments, lambda w: moments(geometry, w, trust))
    return in_cells(region, ridged(geometry, sums))
