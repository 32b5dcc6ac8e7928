"""Read .msh files and mesh .geo scripts, through Gmsh."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .errors import MeshError

_BINARY = re.compile(rb"\$MeshFormat\s+\S+\s+1\s")
_FILE_NAME = re.compile(r'\b((?:Include|Merge|Save|ShapeFromFile)[\s(]*)"([^"]+)"')


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one shape that are in the same physical groups."""

    dim: int
    corners: np.ndarray  # rows of the file's points, in Gmsh's order
    groups: tuple[int, ...]
    order: int


@dataclass(frozen=True, eq=False)
class GmshFile:
    """What a file holds. `names` maps each physical group's (dimension, number) to its name."""

    points: np.ndarray
    blocks: list[Block]
    names: dict[tuple[int, int], str]


def read_gmsh(path: Path, decode: Callable[[Path], str]) -> GmshFile:
    """Read a file on this rank alone. `decode` gives a text file's content in any encoding."""
    with tempfile.TemporaryDirectory() as folder, _model() as gmsh:
        script = path.suffix.lower() == ".geo"
        source = (_readable_script if script else _readable_mesh)(path, decode, Path(folder))
        try:
            gmsh.merge(str(source))
            dim = gmsh.model.getDimension()
            if script and dim > 1 and not len(gmsh.model.mesh.getElementTypes(dim)):
                gmsh.model.mesh.generate(dim)
            return _contents(gmsh.model)
        except Exception as error:  # Gmsh raises nothing more specific
            cause = str(error).replace(str(source), path.name)
            raise MeshError(f"Gmsh cannot read it: {cause}") from None


def _readable_script(path: Path, decode: Callable[[Path], str], folder: Path) -> Path:
    """The script where it lies or, if Gmsh would misread it there, a mended copy."""
    # Gmsh drops most of a last line that has no newline, and Exit would end this process.
    text = re.sub(r"\bExit\s*;", "Abort;", decode(path)).removesuffix("\n") + "\n"
    if text.encode() == path.read_bytes().replace(b"\r\n", b"\n"):
        return path
    text = _FILE_NAME.sub(lambda name: f'{name[1]}"{(path.parent / name[2]).as_posix()}"', text)
    (folder / "copy.geo").write_bytes(text.encode())
    return folder / "copy.geo"


def _readable_mesh(path: Path, decode: Callable[[Path], str], folder: Path) -> Path:
    """A checked copy: Gmsh runs as a script what it does not recognise, and any .opt beside it."""
    content = path.read_bytes()
    if not _BINARY.match(content):
        content = decode(path).lstrip().encode()
    if not content.startswith((b"$MeshFormat", b"$Comments")):
        raise MeshError("it is not a Gmsh mesh, which starts with $MeshFormat")
    if b"$EndElements" not in content:
        raise MeshError("it is cut short: $EndElements is missing")
    (folder / "copy.msh").write_bytes(content)
    return folder / "copy.msh"


@contextmanager
def _model() -> Iterator[Any]:
    """Gmsh, silent and with an empty model. A session that the caller has open stays open."""
    gmsh = _import_gmsh()
    borrowed = gmsh.isInitialized()
    if not borrowed:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    current, terminal = gmsh.model.getCurrent(), gmsh.option.getNumber("General.Terminal")
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.add("dgvof")
    try:
        yield gmsh
    finally:
        if borrowed:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            gmsh.option.setNumber("General.Terminal", terminal)
        else:
            gmsh.finalize()


def _import_gmsh() -> Any:
    try:
        import gmsh
    except ImportError:
        raise MeshError("reading it needs the gmsh package: pip install gmsh") from None
    except OSError as error:
        raise MeshError(
            f"the gmsh package cannot load a system library ({error}); on Debian or Ubuntu: "
            "apt install libglu1-mesa libxcursor1 libxft2 libxinerama1"
        ) from None
    return gmsh


def _contents(model: Any) -> GmshFile:
    tags, coordinates, _ = model.mesh.getNodes()
    by_tag = np.argsort(tags)
    tags = tags[by_tag]
    blocks = []
    for dim, entity in model.getEntities():
        groups = tuple(abs(int(tag)) for tag in model.getPhysicalGroupsForEntity(dim, entity))
        kinds, _, node_lists = model.mesh.getElements(dim, entity)
        for kind, nodes in zip(kinds, node_lists, strict=True):
            _, _, order, node_count, _, corner_count = model.mesh.getElementProperties(kind)
            corners = np.searchsorted(tags, nodes.reshape(-1, node_count)[:, :corner_count])
            blocks.append(Block(dim, corners, groups, order))
    names = {
        (dim, abs(tag)): model.getPhysicalName(dim, tag) or str(abs(tag))
        for dim, tag in model.getPhysicalGroups()
    }
    return GmshFile(coordinates.reshape(-1, 3)[by_tag], blocks, names)
