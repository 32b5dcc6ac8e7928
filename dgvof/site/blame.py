"""Say which key, and which file, a failure is about."""

from collections.abc import Iterator
from contextlib import contextmanager

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.meshes import MeshError


@contextmanager
def blame(case: Case, key: str, file: object = None) -> Iterator[None]:
    try:
        yield
    except MeshError as error:
        raise InputError(f"{case.source}: {key}: {f'{file}: ' if file else ''}{error}.") from None
    except InputError as error:
        if str(error).startswith(f"{case.source}: "):
            raise
        raise InputError(f"{case.source}: {key}: {error}") from None
