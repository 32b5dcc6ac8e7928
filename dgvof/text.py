"""Reading what people type, and telling them what they probably meant."""

import codecs
import difflib
from collections.abc import Iterable
from pathlib import Path

from dgvof.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it must be tried first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path) -> str:
    """The text of a file as any editor saves it, with its lines ending in a plain newline."""
    path = Path(path)
    try:
        text = _decode(path.read_bytes())
    except FileNotFoundError:
        raise InputError(no_such_file(path)) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is damaged {error.encoding} text: {error.reason}.") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if raw[:4].count(0) == 2 and len(raw) % 2 == 0:  # ASCII letters in UTF-16 without a mark
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page, so a wrong guess only garbles comments,
        # or a name that is then reported as unknown.
        return raw.decode("cp1252", errors="replace")


def closest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that `name` is most likely a slip for, whatever its case."""
    by_spelling = {option.lower(): option for option in valid}
    matches = difflib.get_close_matches(name.lower(), by_spelling, n=1)
    return by_spelling[matches[0]] if matches else None


def nearest(name: str, valid: Iterable[str]) -> str:
    """A sentence that suggests the nearest valid name, and lists them all."""
    options = list(valid)
    match = closest(name, options)
    suggestion = f"Did you mean '{match}'? " if match else ""
    return f"{suggestion}Valid names: {', '.join(options) or 'none'}."


def no_such_file(path: Path) -> str:
    """A sentence that says a file is missing, and names a neighbour spelt nearly the same."""
    try:
        match = closest(path.name, (neighbour.name for neighbour in path.parent.iterdir()))
    except OSError:
        match = None
    return f"there is no file {path}." + (f" Did you mean '{match}'?" if match else "")
