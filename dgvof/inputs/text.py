"""Text files, as any editor saves them."""

import codecs
from pathlib import Path

from dgvof.errors import InputError
from dgvof.runtime.wording import no_such_file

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
