"""ESRI ASCII grids."""

import re

import numpy as np

from .elevation import Elevation
from .errors import MeshError

_KEY = re.compile(
    r"\W*(ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|dx|dy|nodata_value)[\s;:=]+(\S+)\s*"
)
_DEFAULT_NODATA = -9999.0


def parse_grid(text: str) -> Elevation:
    """The heights in a grid's text. Each belongs to the centre of its cell."""
    lines = text.lower().replace(";", " ").replace("\N{MINUS SIGN}", "-").splitlines()
    keyed = {
        number: found for number, line in enumerate(lines[:50]) if (found := _KEY.fullmatch(line))
    }
    header = {
        found[1].replace("centre", "center"): _numbers([found[2]], number)[0]
        for number, found in keyed.items()
    }
    columns, rows = (_count(header, key) for key in ("ncols", "nrows"))
    start = max(keyed) + 1
    values = np.concatenate(
        [[], *(_numbers(line.split(), number) for number, line in enumerate(lines[start:], start))]
    )
    if len(values) != columns * rows:
        raise MeshError(
            f"its header promises {columns} × {rows} = {columns * rows} heights, "
            f"but it holds {len(values)}"
        )
    nodata = header.get("nodata_value", _DEFAULT_NODATA)
    # The lowest float32, a common mark, is often rounded differently in the header and the rows.
    unknown = np.isclose(values, nodata, rtol=1e-6, atol=0, equal_nan=True)
    broken = ~unknown & ~np.isfinite(values)
    if broken.any():
        row, column = divmod(int(broken.argmax()), columns)
        raise MeshError(f"row {row + 1}, column {column + 1} is neither a height nor NODATA_value")
    if unknown.all():
        raise MeshError("it holds nothing but NODATA")
    heights = np.where(unknown, np.nan, values).reshape(rows, columns)[::-1].T
    return Elevation((_axis(header, "x", columns), _axis(header, "y", rows)), heights)


def _numbers(words: list[str], line: int) -> np.ndarray:
    try:
        return np.array([word.replace(",", ".") for word in words], dtype=float)
    except ValueError as error:
        raise MeshError(f"line {line + 1}: {error}") from None


def _entry(header: dict[str, float], *keys: str) -> float:
    for key in keys:
        if np.isfinite(header.get(key, np.nan)):
            return header[key]
    raise MeshError(f"its header has no {' or '.join(keys)}, which an ESRI ASCII grid needs")


def _count(header: dict[str, float], key: str) -> int:
    count = _entry(header, key)
    if count < 2 or count % 1:
        raise MeshError(f"{key} must be a whole number of at least 2, not {count:g}")
    return int(count)


def _axis(header: dict[str, float], name: str, count: int) -> np.ndarray:
    step = _entry(header, "cellsize", f"d{name}")
    if step <= 0:
        raise MeshError(f"cellsize must be positive, not {step:g}")
    start = _entry(header, f"{name}llcenter", f"{name}llcorner")
    return start + step * (np.arange(count) + (0.0 if f"{name}llcenter" in header else 0.5))
