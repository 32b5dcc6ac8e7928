"""How far a run's results lie from measured points."""

from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from dgvof.errors import InputError
from dgvof.results.reading import Results
from dgvof.runtime.wording import plain_name

Quantity = Literal["surface", "depth", "failure_line"]


def misfit(
    results: Results, measured: ArrayLike, t: float | None = None, quantity: Quantity = "surface"
) -> float:
    """The root mean square of `deviations`, in metres."""
    return float(np.sqrt(np.mean(deviations(results, measured, t, quantity) ** 2)))


def deviations(
    results: Results, measured: ArrayLike, t: float | None = None, quantity: Quantity = "surface"
) -> np.ndarray:
    """The run's error at each measured point (x, y), or (x, y, z), at an output time.

    For the surface and the depth it is the computed height less the measured. The surface is
    taken as bed + depth: unlike the line at fraction 0.5, that follows a toe thinner than a
    cell, and changes smoothly with the soil's parameters. For the failure line, which may
    double back, it is the distance to the nearest point of the line.
    """
    points = np.asarray(measured, dtype=float)
    dimension = results.summary["dimension"]
    if points.ndim != 2 or points.shape[1] != dimension or not points.size:
        raise InputError(f"The run is {dimension}-D, so each point needs {dimension} coordinates.")
    quantity = cast(Quantity, plain_name(str(quantity)))
    if quantity == "failure_line":
        return _distances(points, results.failure_line(t))
    if quantity not in ("surface", "depth"):
        raise InputError(f"Cannot compare '{quantity}'; only surface, depth or failure_line.")
    return _interpolated(heights(results, t, quantity), points[:, :-1]) - points[:, -1]


def heights(results: Results, t: float | None, quantity: Quantity) -> np.ndarray:
    """The profile, raised by the bed unless `quantity` is the depth."""
    profile = results.profile(t)
    if quantity != "depth":
        profile[:, -1] += results.bed[:, -1]
    return profile


def _interpolated(grid: np.ndarray, positions: np.ndarray) -> np.ndarray:
    from scipy.interpolate import RegularGridInterpolator

    axes = [np.unique(column) for column in grid.T[:-1]]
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
