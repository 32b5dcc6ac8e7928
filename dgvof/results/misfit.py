"""How far a run's results lie from measured points, or from an observed outline."""

import operator
from functools import reduce
from pathlib import Path
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from dgvof.errors import InputError
from dgvof.inputs import outlines
from dgvof.inputs.frames import Frame
from dgvof.inputs.rasters import is_raster, read_raster
from dgvof.inputs.tables import read_points
from dgvof.measures.plan import axes_of
from dgvof.meshes import MeshError
from dgvof.meshes.coordinates import describe
from dgvof.results.reading import Results
from dgvof.runtime.wording import no_such_file, plain_name

Quantity = Literal["surface", "depth", "failure_line", "outline", "deposit", "path"]
#: An "outline" is compared with whichever of the other two it is more like.
OUTLINES = ("outline", "deposit", "path")
#: The points along an outline at which its distance from the computed one is taken.
SAMPLES = 200


def read_measured(
    path: Path, dimension: int, frame: Frame, quantity: str | None
) -> tuple[Any, Quantity]:
    """Points or polygons; and what they are, by default as the kind of file suggests."""
    quantity = quantity and plain_name(str(quantity))
    if not path.is_file():
        raise InputError(no_such_file(path))
    try:
        if quantity in OUTLINES or path.suffix.lower() in outlines.SUFFIXES:
            if quantity not in (None, *OUTLINES):
                raise MeshError(f"it holds outlines, which cannot be compared with the {quantity}")
            usual = "path" if quantity == "path" else "deposit"
            shapes = [patch.shape for patch in outlines.read_outlines(path, frame, None, usual)]
            return reduce(operator.or_, shapes), cast(Quantity, quantity or "outline")
        if dimension == 2 or not is_raster(path):
            return read_points(path, dimension), cast(Quantity, quantity or "surface")
        raster = read_raster(path, frame, "surface" if quantity == "surface" else "thickness")
    except MeshError as error:
        raise InputError(f"{path}: {error}.") from None
    is_known = np.isfinite(raster.heights)
    if quantity != "surface":  # bare ground far from the deposit would dilute the misfit
        from scipy.ndimage import binary_dilation

        is_deep = raster.heights > np.nanmax(raster.heights) / 100
        is_known &= binary_dilation(is_deep, iterations=max(round(is_deep.sum() ** 0.5 / 4), 1))
    i, j = np.nonzero(is_known)
    points = np.column_stack([raster.axes[0][i], raster.axes[1][j], raster.heights[i, j]])
    return points, cast(Quantity, quantity or "depth")


def misfit(
    results: Results, measured: ArrayLike, t: float | None = None, quantity: Quantity = "surface"
) -> float:
    """The root mean square of `deviations`, in metres; of outlines, 1 − intersection / union."""
    if plain_name(str(quantity)) in OUTLINES:
        return 1 - _overlap(counterpart(results, measured, t, quantity)[1], measured)
    return float(np.sqrt(np.mean(deviations(results, measured, t, quantity) ** 2)))


def stated(value: float, quantity: Quantity, digits: int = 4) -> str:
    if quantity in OUTLINES:
        return f"misfit {value:.3f} (1 − intersection / union)"
    return f"rms misfit {value:.{digits}g} m"


def counterpart(
    results: Results, measured: Any, t: float | None, quantity: Quantity
) -> tuple[Quantity, Any]:
    """The run's outline that a measured one stands for, and its name."""
    if not getattr(measured, "area", 0):
        raise InputError("An outline must be a shapely polygon that has an area.")
    names = [cast(Quantity, plain_name(str(quantity)))]
    if names == ["outline"]:
        names = ["deposit", "path"] if results.summary["frame"] else ["deposit"]
    shapes = {name: results.outline(name, t) for name in names}
    low, high = results.bed[:, :2].min(axis=0), results.bed[:, :2].max(axis=0)
    if (measured.bounds[:2] > high).any() or (measured.bounds[2:] < low).any():
        span = f"{describe(low)} to {describe(high)}"
        raise InputError(f"The outline lies outside the mesh, which spans {span}.")

    def unlikeness(name: Quantity) -> tuple[float, float]:
        shape = shapes[name]
        return -_overlap(shape, measured), np.nan_to_num(shape.hausdorff_distance(measured))

    name = min(names, key=unlikeness)
    return name, shapes[name]


def deviations(
    results: Results, measured: ArrayLike, t: float | None = None, quantity: Quantity = "surface"
) -> np.ndarray:
    """The run's error at each measured point (x, y), or (x, y, z), at an output time.

    For the surface and the depth it is the computed height less the measured. The surface is
    taken as bed + depth: unlike the line at fraction 0.5, that follows a toe thinner than a
    cell, and changes smoothly with the soil's parameters. For the failure line, which may
    double back, it is the distance to the nearest point of the line. For an outline it is how
    far the computed one reaches beyond each of some points along it.
    """
    if plain_name(str(quantity)) in OUTLINES:
        return _beyond(counterpart(results, measured, t, quantity)[1], measured)
    points = np.asarray(measured, dtype=float)
    dimension = results.summary["dimension"]
    if points.ndim != 2 or points.shape[1] != dimension or not points.size:
        raise InputError(f"The run is {dimension}-D, so each point needs {dimension} coordinates.")
    quantity = cast(Quantity, plain_name(str(quantity)))
    if quantity == "failure_line":
        return _distances(points, results.failure_line(t))
    if quantity not in ("surface", "depth"):
        raise InputError(f"Cannot compare '{quantity}'; only {', '.join(get_args(Quantity))}.")
    return _interpolated(heights(results, t, quantity), points[:, :-1]) - points[:, -1]


def heights(results: Results, t: float | None, quantity: Quantity) -> np.ndarray:
    """The profile, raised by the bed unless `quantity` is the depth."""
    profile = results.profile(t)
    if quantity != "depth":
        profile[:, -1] += results.bed[:, -1]
    return profile


def _overlap(first: Any, second: Any) -> float:
    return (first & second).area / (first | second).area


def _beyond(computed: Any, measured: Any) -> np.ndarray:
    import shapely

    if computed.is_empty:
        raise InputError("The run has no deposit at that time.")
    shares = np.arange(SAMPLES) / SAMPLES
    points = shapely.line_interpolate_point(measured.boundary, shares, normalized=True)
    return np.where(computed.contains(points), 1, -1) * computed.boundary.distance(points)


def _interpolated(grid: np.ndarray, positions: np.ndarray) -> np.ndarray:
    from scipy.interpolate import RegularGridInterpolator

    axes = axes_of(grid)
    for name, axis, wanted in zip("xy", axes, positions.T, strict=False):
        spacing = np.diff(axis).max() if len(axis) > 1 else np.inf
        outside = wanted[(wanted < axis[0] - spacing) | (wanted > axis[-1] + spacing)]
        if len(outside):
            low, high = np.round([axis[0] - spacing / 2, axis[-1] + spacing / 2], 9) + 0
            span = f"{low:.8g} to {high:.8g}"
            raise InputError(
                f"The point at {name} = {outside[0]:.8g} is outside the mesh, which spans {span}. "
                "Measurements must be in metres, in the mesh's coordinates."
            )
    table = grid[:, -1].reshape([len(axis) for axis in axes])
    within = positions.clip([axis[0] for axis in axes], [axis[-1] for axis in axes])
    values = RegularGridInterpolator(axes, table)(within)
    if np.isnan(values).any():
        raise InputError(f"The point at {positions[np.isnan(values)][0]} is outside the mesh.")
    return values


def _distances(points: np.ndarray, lines: list[np.ndarray]) -> np.ndarray:
    if not lines:
        raise InputError("The run has no failure line at that time: its strain is nowhere 0.3.")
    starts = np.concatenate([line[:-1] for line in lines])
    along = np.concatenate([np.diff(line, axis=0) for line in lines])
    offsets = points[:, None] - starts
    share = ((offsets * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - share[..., None] * along, axis=2).min(axis=1)
