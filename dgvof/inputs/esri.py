"""Tidy an ESRI text grid for GDAL, which would take a slip of the keyboard for a number."""

import re

import numpy as np

from dgvof.meshes import MeshError

_KEY = re.compile(
    r"\W*(ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|dx|dy|nodata_value)[\s;:=]+(\S+)\s*"
)
_NEEDED = (
    *(("ncols",), ("nrows",), ("cellsize", "dx"), ("cellsize", "dy")),
    *(("xllcenter", "xllcorner"), ("yllcenter", "yllcorner")),
)


def tidy(text: str) -> str:
    """The grid without a title or a spreadsheet's notation, and with every value checked."""
    for odd, plain in ((";", " "), (",", "."), ("\N{MINUS SIGN}", "-")):
        text = text.replace(odd, plain)
    lines = text.lower().splitlines()
    keyed = {row: found for row, line in enumerate(lines[:50]) if (found := _KEY.fullmatch(line))}
    header = {"nodata_value": -9999.0} | {
        found[1].replace("centre", "center"): _numbers(found[2], row)[0]
        for row, found in keyed.items()
    }
    for keys in _NEEDED:
        if not any(np.isfinite(header.get(key, np.nan)) for key in keys):
            raise MeshError(f"its header has no {' or '.join(keys)}, which an ESRI grid needs")
    for key in header.keys() & {"ncols", "nrows", "cellsize", "dx", "dy"}:
        if header[key] <= 0 or (key.startswith("n") and header[key] % 1):
            raise MeshError(f"{key} cannot be {header[key]:g}")
    start, columns, rows = max(keyed) + 1, int(header.pop("ncols")), int(header.pop("nrows"))
    count = sum(len(_numbers(line, row)) for row, line in enumerate(lines[start:], start))
    if count != columns * rows:
        promise = f"{columns} × {rows} = {columns * rows} heights"
        raise MeshError(f"its header promises {promise}, but it holds {count}")
    for axis in "xy":  # GDAL wants both axes alike
        header[f"d{axis}"] = step = header.get("cellsize", header.get(f"d{axis}", 0))
        if f"{axis}llcenter" in header:
            header[f"{axis}llcorner"] = header[f"{axis}llcenter"] - step / 2
    order = "xllcorner", "yllcorner", "dx", "dy", "nodata_value"
    head = [f"ncols {columns}", f"nrows {rows}", *(f"{key} {header[key]:.17g}" for key in order)]
    # It would take a first row that starts with "nan" or "inf" for more of the header.
    return "\n".join([*head, re.sub(r"[-+]?(nan|inf\w*)", "1e38", "\n".join(lines[start:])), ""])


def _numbers(line: str, row: int) -> np.ndarray:
    try:
        return np.array(line.replace("_", "?").split(), dtype=float)
    except ValueError as error:
        raise MeshError(f"line {row + 1}: {error}") from None
