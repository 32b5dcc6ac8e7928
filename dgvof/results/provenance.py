"""The case as it was run: a copy that repeats it, and the setup that a resumed run must match."""

import hashlib
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dgvof.case import Case
from dgvof.case.law_names import law_as_text, split_law
from dgvof.case.schema import STANDARD_GRAVITY
from dgvof.errors import InputError
from dgvof.law.loading import find_law
from dgvof.meshes.gmsh_file import options_of
from dgvof.results.files import write_atomically

COPIES = "case_files"
#: Stands for the file that Gmsh reads beside a script. Folders of release 0.1 do not record it.
OPTIONS = "mesh.file.opt"
# A run may go on for longer, write at other times, and be helped over a hard step.
MAY_CHANGE = re.compile(
    r"format|time\..*|output\.(?!fields).*|numerics\.(?!scheme|arctan|startup_density).*"
)


def with_defaults(case: Case) -> Case:
    """The case with its law's defaults written out, as far as a case file can hold them."""
    parameters = find_law(case).parameters.items()
    return case.replace({f"soil.{key}": value for key, value in parameters if _is_plain(value)})


def copies(case: Case) -> dict[str, tuple[Path, str]]:
    """By dotted key, each file that the case reads and where in the results its copy goes."""
    files = case.input_files()
    if law := split_law(law_as_text(case.soil.law)):
        files["soil.law"] = law[0]
    found: dict[str, tuple[Path, str]] = {}
    for key, path in files.items():
        if path.suffix == ".geo" and re.search(rb"\b(Include|Merge|ShapeFrom)", path.read_bytes()):
            continue  # it reads files beside it, so a copy would not work
        taken = any(other.name == path.name for other, _ in found.values())
        found[key] = path, f"{COPIES}/{key}.{path.name}" if taken else f"{COPIES}/{path.name}"
    if "mesh.file" in found and (options := options_of(found["mesh.file"][0])):
        found[OPTIONS] = options, f"{found['mesh.file'][1]}.opt"
    return found


def write_case(folder: Path, case: Case, dimension: int) -> None:
    """Write case.toml, and copies of the files that it names."""
    changes: dict[str, Any] = {"gravity": case.gravity_in(dimension)}
    for key, value in case.soil.parameters.items():
        if not _is_plain(value):
            changes[f"soil.{key}"] = f"<{type(value).__name__}>"
    for key, (path, copy) in copies(case).items():
        write_atomically(folder / copy, path.read_bytes())
        if key == OPTIONS:
            continue
        changes[key] = str(folder / copy)
        if key == "soil.law":
            changes[key] += ":" + law_as_text(case.soil.law).rpartition(":")[2]
    write_atomically(folder / "case.toml", case.replace(changes).to_toml(folder))


def setup_of(case: Case) -> dict[str, Any]:
    """The keys that define the problem, with files and functions told apart by their content."""
    table = case.model_dump(exclude_none=True)
    # A default counts the same whether or not it is spelt out.
    if case.gravity and case.gravity[-1] == -STANDARD_GRAVITY and not any(case.gravity[:-1]):
        del table["gravity"]
    sides = table["boundary"].items()
    table["boundary"] = {name: side for name, side in sides if side != {"type": "wall"}}

    setup = {key: value for key, value in _dotted(table) if not MAY_CHANGE.fullmatch(key)}
    for key, path in case.input_files().items():
        setup[key] = _digest(path.read_bytes())
    if case.mesh.file and (options := options_of(case.mesh.file)):
        setup[OPTIONS] = _digest(options.read_bytes())
    law = law_as_text(case.soil.law)
    if parts := split_law(law):
        content = setup["soil.law"] if isinstance(case.soil.law, str) else _source(case.soil.law)
        setup["soil.law"] = f"{parts[1]}, {content}"
    else:
        setup["soil.law"] = f"{law}, {_source(case.soil.law)}" if law.startswith("<") else law
    return json.loads(json.dumps(setup, default=lambda value: type(value).__name__))


def refuse_changes(folder: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    changes = [
        f"{key} was {before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
        for key in sorted(before.keys() | now.keys())
        if before.get(key) != now.get(key) and (key != OPTIONS or key in before)
    ]
    if changes:
        raise InputError(
            f"Cannot resume {folder} with a changed case: {'; '.join(changes)}. "
            "Undo that, or start afresh with --overwrite or another --out."
        )


def _is_plain(value: Any) -> bool:
    try:
        return "null" not in json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _source(function: Any) -> str:
    # Not its whole file: that is usually the script which is edited in order to resume.
    try:
        return _digest(inspect.getsource(function).encode())
    except (OSError, TypeError):
        return "source unknown"


def _digest(content: bytes) -> str:
    return f"content {hashlib.sha256(content).hexdigest()[:12]}"
