"""Match the keys of a soil or a bed to its law's parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from dgvof.case import Case
from dgvof.case.mechanics import KEYS
from dgvof.case.soils import Soil
from dgvof.errors import InputError
from dgvof.forms import beds, laws
from dgvof.law.tracing import VELOCITY, Role, definition
from dgvof.runtime.wording import nearest, plain_name

SOIL_KEYS = [name for name in Soil.model_fields if name != "pores"]

ANGLE = ("an angle in degrees, at least 0 and below 90", lambda value: 0 <= value < 90)
NON_NEGATIVE = ("a number, at least 0", lambda value: value >= 0)
POSITIVE = ("a number greater than 0", lambda value: value > 0)
# What the built-in laws accept, by the parameter's name.
RANGES = {
    **dict.fromkeys(("friction_angle", "residual_friction_angle", "max_friction_angle"), ANGLE),
    **dict.fromkeys(("cohesion", "residual_cohesion", "consistency"), NON_NEGATIVE),
    **dict.fromkeys(("mu_s", "delta_mu"), NON_NEGATIVE),
    **dict.fromkeys(("flow_index", "softening_strain", "i0", "i_linear"), POSITIVE),
    **dict.fromkeys(("j0", "fluid_viscosity"), POSITIVE),
    **dict.fromkeys(("grain_diameter", "grain_density", "turbulence", "length", "beta"), POSITIVE),
}


def is_built_in(function: Callable[..., Any]) -> bool:
    return getattr(function, "__module__", None) in (laws.__name__, beds.__name__)


def numbers_in(value: Any) -> np.ndarray | None:
    """A number, or a regular nest of lists of them, as an array. Anything else gives None."""
    if not isinstance(value, int | float | list | tuple | np.generic | np.ndarray):
        return None
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array.astype(float) if array.dtype.kind in "iuf" and array.size else None


def filled_parameters(
    functions: Sequence[tuple[Callable[..., Any], Role]],
    given: Mapping[str, Any],
    case: Case,
    table: str,
    reserved: Sequence[str],
) -> dict[str, Any]:
    """The values that a table gives to the functions that share it, and defaults for the rest."""

    def error(name: str, cause: str) -> InputError:
        return InputError(f"{case.source}: {table}.{name}: {cause}")

    taken = [keywords(*each) for each in functions]
    known = [name for defaults, _ in taken for name in defaults]
    for name in given if not any(takes_any for _, takes_any in taken) else ():
        if name not in known:
            ours = ("unit_weight", "pores", *KEYS) if "density" in reserved else ()
            hint = nearest(name, list(dict.fromkeys([*known, *reserved, *ours])))
            raise error(name, f"{_title(functions[0][0])} has no such parameter. {hint}")
    values: dict[str, Any] = {}
    for (function, role), (defaults, _) in zip(functions, taken, strict=True):
        for name, default in defaults.items():
            if name in reserved:
                advice = "Use state.density, or rename it." if name == "density" else "Rename it."
                cause = f"is the solver's key and is not passed to a {role.name}"
                raise definition(function).error(
                    f"{table.split('.')[0].rstrip('s')}.{name} {cause}. {advice}"
                )
            if (value := given.get(name, default)) is inspect.Parameter.empty:
                raise error(name, f"is missing, and {_title(function)} has no default for it.")
            if is_built_in(function) and name == "match" and isinstance(value, str):
                value = plain_name(value)
            if is_built_in(function) and (complaint := _complaint(name, value)):
                raise error(name, complaint)
            if name not in given and repr(values.get(name, value)) != repr(value):
                raise error(name, "is missing, and its functions have different defaults for it.")
            values[name] = value
    return values | {name: value for name, value in given.items() if name not in values}


def keywords(function: Callable[..., Any], role: Role) -> tuple[dict[str, Any], bool]:
    """A function's parameters with their defaults, and whether it also takes any others."""
    first = (None,) * (2 if role is VELOCITY else 1)
    try:
        signature = inspect.signature(function)
        signature.bind_partial(*first)
    except (TypeError, ValueError):
        raise definition(function).error(f"A {role.name} takes {role.example}.") from None
    parameters = list(signature.parameters.values())[len(first) :]
    later = list(signature.parameters.values())[1:]
    if any(p.name == role.first and p.kind is p.POSITIONAL_OR_KEYWORD for p in later):
        raise definition(function).error(f"A {role.name} takes {role.example}.")
    named = [p for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return {p.name: p.default for p in named}, any(p.kind is p.VAR_KEYWORD for p in parameters)


def _title(function: Callable[..., Any]) -> str:
    name, place = getattr(function, "__name__", "the law"), definition(function)
    return name if is_built_in(function) else f"{name} ({place.file}, line {place.line})"


def _complaint(name: str, value: Any) -> str | None:
    if name == "match" and value not in get_args(laws.Match):
        return f"cannot be {value!r}. {nearest(str(value), get_args(laws.Match))}"
    if name in RANGES and not isinstance(value, Path):
        requirement, holds = RANGES[name]
        if type(value) not in (int, float) or not holds(value):
            return f"must be {requirement}, not {value!r}."
    return None
