"""3-D views, rendered in a process of their own: without OpenGL, VTK may crash outright."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import to_hex
from PIL import Image

from dgvof.pictures.panels import STRAIN_COLOURS, STRAIN_LIMITS
from dgvof.results.reading import Results
from dgvof.runtime.notices import notice
from dgvof.runtime.signals import run_helper

SCRIPT = Path(__file__).with_name("render.py")
SECONDS_A_VIEW = 120  # after which a graphics driver is taken to hang


def render(results: Results, times: Sequence[float]) -> dict[float, np.ndarray]:
    """An image for each time, or none at all where PyVista cannot render."""
    if results.summary["fields"] is None:
        return {}
    with tempfile.TemporaryDirectory() as scratch:
        images = {t: f"{scratch}/{index}.png" for index, t in enumerate(times)}
        order = {
            "series": str(results.folder / results.summary["fields"]),
            "images": list(images.items()),
            "colours": [to_hex(STRAIN_COLOURS(index)) for index in range(STRAIN_COLOURS.N)],
            "limits": STRAIN_LIMITS,
        }
        try:
            run_helper(
                [sys.executable, "-P", SCRIPT],  # -P keeps our modules off its path
                input=json.dumps(order).encode(),
                cwd=scratch,
                timeout=SECONDS_A_VIEW * len(times),
            ).check_returncode()
            return _cropped({t: np.asarray(Image.open(path)) for t, path in images.items()})
        except (OSError, subprocess.SubprocessError):
            notice("PyVista cannot render here (is there no OpenGL?), so depth maps are drawn.")
            return {}


def _cropped(images: dict[float, np.ndarray]) -> dict[float, np.ndarray]:
    """Without the white margin that all of them have."""
    inked = np.any([(image < 250).any(axis=2) for image in images.values()], axis=0)
    rows, columns = (np.flatnonzero(inked.any(axis=axis)) for axis in (1, 0))
    window = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return {t: image[window] for t, image in images.items()}
