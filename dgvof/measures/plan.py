"""The soil seen from above: how far it has run, and the most that each place has met."""

import numpy as np

#: The soil has reached a place from this share of its greatest initial depth, or from this depth.
LEAST_SHARE, LEAST_DEPTH = 0.02, 1.0
MAPS = ("max_depth", "max_speed", "max_pressure", "arrival_time")


def least_depth(deepest: float) -> float:
    return min(LEAST_SHARE * deepest, LEAST_DEPTH)


def axes_of(rows: np.ndarray) -> list[np.ndarray]:
    """Those of a table of values on a grid: a row for each point, with its value last."""
    return [np.unique(column) for column in rows.T[:-1]]


def spacing_of(axes: list[np.ndarray]) -> np.ndarray:
    return np.array([np.ptp(x) / max(len(x) - 1, 1) or 1 for x in axes])


def distances(footprint: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """From each point of a grid to the nearest one in the footprint."""
    if not footprint.any():
        return np.zeros(footprint.shape)
    if footprint.ndim == 2:
        from scipy.ndimage import distance_transform_edt

        return distance_transform_edt(~footprint, spacing)
    index = np.arange(len(footprint))
    behind = np.maximum.accumulate(np.where(footprint, index, -np.inf))
    ahead = np.minimum.accumulate(np.where(footprint, index, np.inf)[::-1])[::-1]
    return spacing * np.minimum(index - behind, ahead - index)


class Peaks:
    """Each of MAPS on some vertical lines, over all the moments that it has been shown."""

    def __init__(self, count: int, least_depth: float) -> None:
        self._least = least_depth
        self.values = {name: np.zeros(count) for name in MAPS}
        self.values["arrival_time"][:] = np.nan

    def add(self, t: float, depth: np.ndarray, mass: np.ndarray, momentum: np.ndarray) -> None:
        """The last two are sums along each line, of ρ and of ρv."""
        values, there = self.values, np.flatnonzero(depth > self._least)
        np.maximum(values["max_depth"], depth, out=values["max_depth"])
        speed = np.linalg.norm(momentum[there], axis=1) / mass[there]
        np.maximum.at(values["max_speed"], there, speed)
        np.maximum.at(values["max_pressure"], there, mass[there] / depth[there] * speed**2)
        np.fmin.at(values["arrival_time"], there, t)

    def add_waves(self, heights: np.ndarray) -> None:
        self.values["max_wave_height"] = np.fmax(
            self.values.get("max_wave_height", np.nan), heights
        )
