import codecs

import pytest

from dgvof import InputError
from dgvof.inputs.text import read_text
from dgvof.runtime.wording import nearest

TEXT = "# 25° é\nend = 2\n"


@pytest.mark.parametrize(
    "raw",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
    ],
)
def test_reads_text_as_editors_save_it(tmp_path, raw):
    (tmp_path / "file").write_bytes(raw)
    assert read_text(tmp_path / "file") == TEXT


@pytest.mark.parametrize(
    ("name", "cause"),
    [("survy.csv", "Did you mean 'survey.csv'"), ("survey.csv", "not a text"), ("", "directory")],
)
def test_unreadable_files_are_explained(tmp_path, name, cause):
    (tmp_path / "survey.csv").write_bytes(b"PK\x03\x04\0\0\0")
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)


def test_nearest_suggests_only_what_is_near():
    assert nearest("OPEN", ["wall", "open"]) == "Did you mean 'open'? Valid names: wall, open."
    assert nearest("xyz", ["wall", "open"]) == "Valid names: wall, open."
