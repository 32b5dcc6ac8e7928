"""Rasters in any format that GDAL reads, as values over a case's coordinates."""

from __future__ import annotations

import codecs
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from dgvof.inputs import esri, gaps
from dgvof.inputs.frames import Frame, Placement, choose_frame, height_unit
from dgvof.inputs.offline import REFUSAL, SERVICES, cause_of, offline
from dgvof.inputs.text import read_text
from dgvof.meshes import MeshError
from dgvof.meshes.coordinates import describe
from dgvof.meshes.elevation import Elevation
from dgvof.runtime.notices import notice

#: A "map" is one of our results: numbers on the terrain's grid.
Kind = Literal["terrain", "surface", "thickness", "number", "map"]

#: A raster with fewer pixels is read whole; and a window with more than the second is thinned.
SMALL, MOST_PIXELS = 4_000_000, 25_000_000
#: A text grid with more bytes has not been edited by hand, and goes to GDAL unchecked.
MOST_TIDIED = 200_000_000
TEXT_RASTERS = (".asc", ".vrt", ".xyz", ".grd", ".dem", ".xml", ".hdr", ".ers")
#: Metres, by a band's name for its unit.
UNITS = {
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("us survey foot", "ftus", "us-ft"), 1200 / 3937),
    **{"dm": 0.1, "cm": 0.01, "mm": 0.001},
}
#: No ground rises by more between neighbours, in metres and in pixels' widths.
STEEPEST = 1500, 50
#: Stands in for the CRS of a local frame, as GDAL resamples nothing without one.
NOWHERE = 'LOCAL_CS["local",UNIT["metre",1]]'


def is_raster(path: Path) -> bool:
    """Whether a file is one, rather than a table."""
    with path.open("rb") as file:
        start = file.read(1000)
    is_wide_text = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or (
        start[:8].count(0) == 4 and start[:8].replace(b"\0", b"").decode("latin-1").isprintable()
    )
    is_binary = b"\0" in start and not is_wide_text
    return is_binary or path.suffix.lower() in TEXT_RASTERS or _is_esri(path)


def terrain_frame(path: Path, crs: str | None, scale: float) -> tuple[Frame, np.ndarray]:
    """The frame that a terrain sets, and its bounds in that."""
    with _opened(path) as (dataset, tag):
        rim = _rim(dataset.transform, dataset.shape)
        frame, remark = choose_frame(tag, _bounds(rim), crs, scale)
        grid = {"transform": dataset.transform[:6], "shape": dataset.shape}
    if remark:
        notice(f"{path}: {remark}.")
    return replace(frame, **grid), _bounds(frame.terrain.to_case(rim))


def read_raster(
    path: Path, frame: Frame, kind: Kind, window: np.ndarray | None = None
) -> Elevation:
    """At least the part within `window`, with lengths in metres and NaN for missing data."""
    from rasterio.windows import Window

    with _opened(path) as (dataset, tag):
        rim = _rim(dataset.transform, dataset.shape)
        place = frame.terrain if kind in ("terrain", "map") else frame.place(tag, _bounds(rim))
        part = Window(0, 0, dataset.width, dataset.height)
        is_large = math.prod(dataset.shape) > SMALL and not dataset.name.startswith("/vsimem")
        if window is not None and is_large:
            part = Window(*_part(dataset, place, window))
        step = math.ceil(math.sqrt(part.width * part.height / MOST_PIXELS))
        shape = math.ceil(part.height / step), math.ceil(part.width / step)
        stored = dataset.read(1, window=part, out_shape=shape, masked=True)
        transform = dataset.window_transform(part)
        transform @= transform.scale(part.width / shape[1], part.height / shape[0])
        pixel = _pixel_width(transform, shape, place)
        values = _known(path, stored, dataset.nodata, kind, pixel)
        values = values * dataset.scales[0] + dataset.offsets[0]
        if kind == "terrain" and frame.is_scaled:
            values *= frame.scale
        elif kind not in ("number", "map"):
            values *= _unit(path, dataset.units[0], place.source)
    heights = _upright(values, transform, place, pixel)
    if kind in ("terrain", "surface"):
        _refuse_spikes(heights, pixel)
    return heights


def resample(values: np.ndarray, source: tuple, target: tuple, into: np.ndarray) -> np.ndarray:
    """From one (transform, CRS) to another. A coarser pixel gets a mean, and NaN stays unknown."""
    from rasterio.warp import Resampling, reproject

    grids = {"src_transform": source[0], "src_crs": source[1] or NOWHERE}
    grids |= {"dst_transform": target[0], "dst_crs": target[1] or NOWHERE}
    unknown = {"src_nodata": np.nan, "dst_nodata": np.nan}
    with offline():
        return reproject(values, into, resampling=Resampling.bilinear, **grids, **unknown)[0]


def _is_esri(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(2000).replace(b"\0", b"").lower()
    return path.suffix.lower() == ".asc" or (b"ncols" in start and b"llc" in start)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, str | None]]:
    """The dataset and the CRS that it names. GDAL's failures within become a MeshError."""
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    with offline(), rasterio.Env(AAIGRID_DATATYPE="Float64"), ExitStack() as held:
        held.enter_context(
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
        )
        try:
            if _is_esri(path) and path.stat().st_size < MOST_TIDIED:
                text = esri.tidy(read_text(path)).encode()
                dataset = held.enter_context(held.enter_context(rasterio.MemoryFile(text)).open())
                beside = (path.with_suffix(suffix) for suffix in (".prj", ".PRJ"))
                tag = next((_esri_crs(file) for file in beside if file.is_file()), None)
            else:
                dataset = held.enter_context(rasterio.open(path.absolute()))
                _refuse_unfit(dataset)
                tag = dataset.crs.to_wkt() if dataset.crs else None
            if min(dataset.shape) < 2:
                raise MeshError("it needs at least two rows and two columns")
            yield dataset, tag
        except (RasterioError, CPLE_BaseError) as error:
            raise MeshError(cause_of(error)) from None


def _esri_crs(file: Path) -> str | None:
    """GDAL knows all that a .prj may hold, but reads one only beside a grid."""
    import rasterio

    stub = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"
    with (
        rasterio.MemoryFile(read_text(file).encode(), dirname="stub", filename="a.prj"),
        rasterio.MemoryFile(stub, dirname="stub", filename="a.asc") as grid,
        grid.open() as dataset,
    ):
        return dataset.crs.to_wkt() if dataset.crs else None


def _refuse_unfit(dataset: Any) -> None:
    absent = [name for name in dataset.files if not os.path.exists(name)]
    if dataset.driver in SERVICES or any("://" in n or n.startswith("/vsi") for n in absent):
        raise MeshError(REFUSAL)
    if absent:
        raise MeshError(f"it refers to {absent[0]}, which is not there")
    if not dataset.count:
        raise MeshError("it holds several rasters or none; save the one that you mean as a GeoTIFF")
    if dataset.colorinterp[0].name in ("red", "palette") and dataset.dtypes[0] == "uint8":
        raise MeshError("it is a picture in colours, not a raster of values")
    if dataset.transform.is_identity or not dataset.transform.determinant:
        raise MeshError("it does not say where it lies, or how wide its pixels are")


def _rim(transform: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Points round a grid: its edges bend when they are reprojected."""
    rows, columns = np.meshgrid(*(np.linspace(0, count, 9) for count in shape))
    return np.column_stack(transform @ (columns.ravel(), rows.ravel()))


def _bounds(points: np.ndarray) -> np.ndarray:
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise MeshError("its coordinates do not fit its CRS")
    return np.array([points.min(axis=0), points.max(axis=0)])


def covering(
    transform: Any, shape: Sequence[int], place: Placement, window: np.ndarray, margin: float
) -> tuple[int, ...]:
    """The first column and row of a grid's pixels over a window, and how many there are of each."""
    corner = transform.translation(*window[0]) @ transform.scale(*np.ptp(window, axis=0))
    low, high = _bounds(np.column_stack(~transform @ tuple(place.to_file(_rim(corner, (1, 1))).T)))
    low, high = (np.clip(np.ceil(end), 0, shape[::-1]) for end in (low - margin - 1, high + margin))
    return tuple(map(int, (*low, *high - low)))


def _part(dataset: Any, place: Placement, window: np.ndarray) -> tuple[int, ...]:
    part = covering(dataset.transform, dataset.shape, place, window, 3)
    if min(part[2:]) < 2:
        span = map(describe, _bounds(place.to_case(_rim(dataset.transform, dataset.shape))))
        wanted = " to ".join(map(describe, window))
        raise MeshError(f"it spans {' to '.join(span)}, and so misses {wanted}")
    return part


def _pixel_width(transform: Any, shape: tuple[int, int], place: Placement) -> float:
    corners = np.column_stack(transform @ tuple((np.eye(3, 2, -1) + np.array(shape[::-1]) / 2).T))
    middle, *others = place.to_case(corners)
    if not np.isfinite(others).all():
        raise MeshError("its coordinates do not fit its CRS")
    return min(math.dist(middle, other) for other in others)


def _known(
    path: Path, stored: np.ma.MaskedArray, declared: float | None, kind: Kind, pixel: float
) -> np.ndarray:
    values = np.where(np.ma.getmaskarray(stored), np.nan, stored.data).astype(float)
    values[~(abs(values) < gaps.ABSURD)] = np.nan
    if declared is not None:  # it is often rounded differently in the header and in the rows
        values[np.isclose(values, declared, rtol=1e-6, atol=0)] = np.nan
    cliff = 10 * pixel if kind in ("terrain", "surface") else np.inf
    for mark in gaps.undeclared(values, kind != "number", cliff) if kind != "map" else ():
        values[np.isclose(values, mark, rtol=1e-7, atol=0)] = np.nan
        notice(f"{path}: the value {mark:.10g} is taken for NODATA, as no other comes near it.")
    if np.isnan(values).all() and kind != "map":
        raise MeshError("it holds nothing but NODATA")
    return values


def _unit(path: Path, own: str | None, crs: str | None) -> float:
    if (name := (own or "").strip().lower()) in UNITS:
        return UNITS[name]
    if (unit := height_unit(crs)) != 1:
        remedy = "If they are metres, give its band the unit m"
        notice(f"{path}: its values are taken to be in its CRS's unit, {unit:.4g} m. {remedy}.")
    return unit


def _upright(values: np.ndarray, transform: Any, place: Placement, pixel: float) -> Elevation:
    """On axes that run along the case's."""
    if place.reprojects or transform.b or transform.d:
        low, high = _bounds(place.to_case(_rim(transform, values.shape)))
        into = np.empty(np.ceil((high - low) / pixel).astype(int)[::-1])
        turned = transform.translation(low[0], high[1]) @ transform.scale(pixel, -pixel)
        turned = transform.scale(1 / place.scale) @ turned
        values = resample(values, (transform, place.source), (turned, place.target), into)
        transform = turned
    x = place.scale * (transform.c + transform.a * (np.arange(values.shape[1]) + 0.5))
    y = place.scale * (transform.f + transform.e * (np.arange(values.shape[0]) + 0.5))
    east, north = (np.s_[:: int(np.sign(step))] for step in (transform.a, transform.e))
    return Elevation((x[east], y[north]), values[north, east].T)


def _refuse_spikes(surface: Elevation, pixel: float) -> None:
    """Resampling smears a mark of missing data into values that no list holds."""
    for axis in (0, 1):
        rises = np.nan_to_num(abs(np.diff(surface.heights, axis=axis)))
        if rises.max(initial=0) > max(STEEPEST[0], STEEPEST[1] * pixel):
            index = np.unravel_index(rises.argmax(), rises.shape)
            place = describe(
                np.array([line[i] for line, i in zip(surface.axes, index, strict=True)])
            )
            raise MeshError(
                f"its height jumps by {rises.max():.6g} m between two pixels at {place}. "
                "If one of them marks missing data, make that the raster's NODATA"
            )
