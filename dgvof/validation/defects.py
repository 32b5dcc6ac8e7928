"""Measures of the defects that the paper's authors report. Each is zero, or least, at best.

`t` is an output time, by default the last. Some read the fields column by column,
and so need a 2-D box of quadrilaterals.
"""

import numpy as np

from dgvof.errors import InputError
from dgvof.measures.contours import SURFACE_FRACTION
from dgvof.results.reading import Results

#: The fractions between which a cell counts as mixed.
MIXED = 0.05, 0.95
#: The reach of `surface_strain` from the corner, as a share of the corner's height.
CORNER = 0.25


def creep_speed(results: Results, t: float | None = None) -> float:
    """The speed of the fastest soil in m/s, at a time when the deposit should have come to rest."""
    return results.output(t)["max_speed"]


def trapped_air(results: Results, t: float | None = None) -> float:
    """The air under the soil, as a share of the soil's volume. Air under an overhang counts too.

    It is what each cell below the surface lacks to be as full as the fullest cell above it, so a
    surface that is only smeared traps nothing.
    """
    fraction = _columns(results, "fraction", t).clip(0, 1)
    cover = np.maximum.accumulate(fraction[:, ::-1], axis=1)[:, ::-1]
    return float((cover - fraction)[cover >= SURFACE_FRACTION].sum() / fraction.sum())


def waviness(results: Results, start: float, end: float, t: float | None = None) -> float:
    """The rms distance in m of the surface from its best parabola, from x = `start` to `end`."""
    fraction, (width, height) = _columns(results, "fraction", t), _spacing(results)
    column, top = _top_cells(fraction[: round(end / width)])
    column, top = column[column >= start / width], top[column >= start / width]
    # A contour of the fraction would ripple with the cells, even on a plane.
    near = np.pad(fraction, [(0, 0), (2, 0)], constant_values=1)
    near = np.pad(near, [(0, 0), (0, 2)])[column[:, None], top[:, None] + np.arange(5)]
    level = height * (top - 2 + near.sum(axis=1))
    smooth = np.polynomial.Polynomial.fit(column, level, 2)
    return float(np.sqrt(np.mean((level - smooth(column)) ** 2)))


def interface_thickness(results: Results, t: float | None = None) -> float:
    """The area of the mixed cells over the length of the surface, in cells."""
    fraction, size = _columns(results, "fraction", t), np.sqrt(_spacing(results).prod())
    length = sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in results.surface(t))
    return float(np.count_nonzero((fraction > MIXED[0]) & (fraction < MIXED[1])) * size / length)


def surface_strain(results: Results, t: float | None = None) -> float:
    """The greatest ‖e‖ round the soil's upper right corner. On a wedge that slides, it is false."""
    fields = results.fields(t)
    is_soil = fields["fraction"] >= SURFACE_FRACTION
    points = fields.centres[is_soil, :2]
    corner = points[points.sum(axis=1).argmax()]
    near = np.linalg.norm(points - corner, axis=1) <= CORNER * corner[1]
    return float(fields["strain"][is_soil][near].max())


def _spacing(results: Results) -> np.ndarray:
    mesh = results.case.mesh
    if mesh.size is None or mesh.cell_type != "quadrilateral" or mesh.axisymmetric:
        raise InputError(f"{results.folder}: this measure needs a plane box of quadrilaterals.")
    return np.array(mesh.size) / np.array(mesh.cells)


def _columns(results: Results, name: str, t: float | None) -> np.ndarray:
    """A field as a table, with a row for each column of cells, from the bottom up."""
    spacing, fields = _spacing(results), results.fields(t)
    column, layer = (fields.centres[:, :2] // spacing).astype(int).T
    return fields[name][np.lexsort((layer, column))].reshape(column.max() + 1, -1)


def _top_cells(fraction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns that hold soil, and the highest cell of it in each."""
    soil = fraction >= SURFACE_FRACTION
    column = np.flatnonzero(soil.any(axis=1))
    return column, soil.shape[1] - 1 - soil[column, ::-1].argmax(axis=1)
