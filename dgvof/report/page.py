"""What a report holds, and its HTML. The template escapes every text."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import jinja2
from PIL import Image

TEMPLATE = Path(__file__).with_name("page.html")
#: Pictures are no wider than this many pixels, and a table has no more rows.
WIDEST, MOST_ROWS = 1600, 500


class Picture(NamedTuple):
    caption: str
    image: Image.Image


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Check(NamedTuple):
    """One reason to trust the result, or not to."""

    name: str
    finding: str
    grade: Literal["good", "doubtful", "unknown"]


@dataclass
class Page:
    title: str
    verdict: str
    figures: Mapping[str, str] = field(default_factory=dict)
    soils: Sequence[str] = ()
    case: str = ""
    frames: Sequence[Picture] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    notices: Sequence[str] = ()
    checks: Sequence[Check] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    command: str = ""


def stored(folder: Path, captions: Mapping[str, str]) -> list[Picture]:
    """Those of some picture files that are there, and whole."""
    found = []
    for name, caption in captions.items():
        try:
            with Image.open(folder / name) as image:
                found.append(Picture(caption, image.convert("RGB")))
        except OSError:
            continue
    return found


def number(value: float | None, unit: str = "") -> str:
    """To three or four digits, without an exponent where people would write none."""
    if value is None:
        return "–"
    text = f"{float(f'{value:.4g}'):,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"
    return f"{text} {unit}".strip()


def graded(name: str, finding: str, is_good: bool) -> Check:
    return Check(name, finding, "good" if is_good else "doubtful")


def render(page: Page) -> bytes:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["inline"] = _inline
    template = environment.from_string(TEMPLATE.read_text(encoding="utf-8"))
    return template.render(**vars(page), most_rows=MOST_ROWS).encode(errors="replace")


def _inline(image: Image.Image) -> str:
    small, buffer = image.copy(), io.BytesIO()
    small.thumbnail((WIDEST, 4 * WIDEST))
    small.save(buffer, "WEBP", quality=85, method=2)
    return f"data:image/webp;base64,{base64.b64encode(buffer.getvalue()).decode()}"
