"""Make the terrain and the release of demo_valley, which are of no real place.

python -m dgvof.demos.make_valley [FOLDER]
"""

import json
import sys
from pathlib import Path

import numpy as np
import rasterio

WEST, SOUTH, PIXEL, CRS = 600_000, 5_150_000, 5.0, "EPSG:32632"
WIDTH, HEIGHT = 1100, 800


def ground(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A mountainside that falls east to a valley, with a gully that winds down it."""
    east = x - 800 - 60 * np.sin(y / 170)
    flank = 45 * np.logaddexp(0, -(east + 130) / 70)
    far_side = 20 * np.logaddexp(0, (east - 170) / 40)
    course = 420 + 70 * np.sin((x - 130) / 135)
    gully = 50 * np.exp(-(((y - course) / (70 + 90 * np.exp(-x / 200))) ** 2))
    rng, ridges = np.random.default_rng(3), np.zeros_like(x)
    for length in np.geomspace(450, 45, 40):
        turn, phase = rng.uniform(0, 2 * np.pi, 2)
        way = 0.6 * x * np.cos(turn) + y * np.sin(turn)
        ridges += 0.009 * length * np.sin(2 * np.pi * way / length + phase)
    relief = np.tanh((flank + far_side) / 90)
    return 900 + 0.06 * y + flank + far_side + relief * (ridges * (1 - gully / 70) - gully)


def main(folder: Path) -> None:
    x, y = np.meshgrid(np.arange(0, WIDTH + 1, PIXEL), np.arange(HEIGHT, -1, -PIXEL))
    corner = WEST - PIXEL / 2, SOUTH + HEIGHT + PIXEL / 2
    grid = {"height": len(x), "width": len(x.T), "count": 1, "dtype": "float32", "crs": CRS}
    grid["transform"] = rasterio.Affine(PIXEL, 0, corner[0], 0, -PIXEL, corner[1])
    with rasterio.open(folder / "valley.tif", "w", compress="deflate", predictor=3, **grid) as file:
        file.write(np.round(64 * ground(x, y)).astype("float32") / 64, 1)

    turns = np.linspace(0, 2 * np.pi, 25) % (2 * np.pi)
    radii = 1 + 0.1 * np.sin(3 * turns) + 0.05 * np.cos(5 * turns)
    ring = [WEST + 140 + 75 * radii * np.cos(turns), SOUTH + 440 + 95 * radii * np.sin(turns)]
    polygon = {"type": "Polygon", "coordinates": [np.transpose(ring).round(1).tolist()]}
    release = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": CRS}},
        "features": [{"type": "Feature", "properties": {"thickness": 8}, "geometry": polygon}],
    }
    (folder / "valley_release.geojson").write_text(json.dumps(release) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path())
