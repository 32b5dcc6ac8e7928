"""Match the keys of `[soil]` to a law's parameters."""

import inspect
from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from dgvof.case import Body, Case
from dgvof.case.soils import Soil
from dgvof.errors import InputError
from dgvof.forms import laws
from dgvof.law.tracing import definition
from dgvof.runtime.wording import nearest, plain_name

SOIL_KEYS = [name for name in Soil.model_fields if name != "pores"]

ANGLE = ("an angle in degrees, at least 0 and below 90", lambda value: 0 <= value < 90)
NON_NEGATIVE = ("a number, at least 0", lambda value: value >= 0)
POSITIVE = ("a number greater than 0", lambda value: value > 0)
# What the built-in laws accept, by the parameter's name.
RANGES = {
    **dict.fromkeys(("friction_angle", "residual_friction_angle"), ANGLE),
    **dict.fromkeys(("cohesion", "residual_cohesion", "consistency"), NON_NEGATIVE),
    **dict.fromkeys(("mu_s", "delta_mu"), NON_NEGATIVE),
    **dict.fromkeys(("flow_index", "softening_strain", "i0", "i_linear"), POSITIVE),
    **dict.fromkeys(("grain_diameter", "grain_density"), POSITIVE),
}


def key_error(case: Case, body: Body, key: str, cause: str) -> InputError:
    return InputError(f"{case.source}: {body.key}.{key}: {cause}")


def is_built_in(function: Callable[..., Any]) -> bool:
    return getattr(function, "__module__", None) == laws.__name__


def numbers_in(value: Any) -> np.ndarray | None:
    """A number, or a regular nest of lists of them, as an array. Anything else gives None."""
    if not isinstance(value, int | float | list | tuple | np.generic | np.ndarray):
        return None
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array.astype(float) if array.dtype.kind in "iuf" and array.size else None


def filled_parameters(function: Callable[..., Any], case: Case, body: Body) -> dict[str, Any]:
    """The values that the case gives, and the law's defaults for the rest."""
    given = body.soil.parameters
    defaults, takes_any = _keywords(function)
    law = getattr(function, "__name__", "the law")
    if not is_built_in(function):
        place = definition(function)
        law += f" ({place.file}, line {place.line})"

    for name in given:
        if name not in defaults and not takes_any:
            hint = nearest(name, [*defaults, *SOIL_KEYS, "unit_weight", "pores"])
            raise key_error(case, body, name, f"{law} has no such parameter. {hint}")
    values = {**defaults, **given}
    if is_built_in(function) and isinstance(values.get("match"), str):
        values["match"] = plain_name(values["match"])
    for name, value in values.items():
        if value is inspect.Parameter.empty:
            raise key_error(case, body, name, f"is missing, and {law} has no default for it.")
        if is_built_in(function) and (complaint := _complaint(name, value)):
            raise key_error(case, body, name, complaint)
    return values


def _keywords(function: Callable[..., Any]) -> tuple[dict[str, Any], bool]:
    """The law's parameters with their defaults, and whether it also takes any others."""
    place = definition(function)
    try:
        signature = inspect.signature(function)
        signature.bind_partial(None)
    except (TypeError, ValueError):
        raise place.error("A law takes the state first: def my_law(state, *, cohesion).") from None
    _, *parameters = signature.parameters.values()
    named = [p for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)]
    for name in (p.name for p in named if p.name in SOIL_KEYS):
        advice = "Use state.density, or rename it." if name == "density" else "Rename it."
        raise place.error(f"soil.{name} is the solver's key and is not passed to a law. {advice}")
    return {p.name: p.default for p in named}, any(p.kind is p.VAR_KEYWORD for p in parameters)


def _complaint(name: str, value: Any) -> str | None:
    if name == "match" and value not in get_args(laws.Match):
        return f"cannot be {value!r}. {nearest(str(value), get_args(laws.Match))}"
    if name in RANGES:
        requirement, holds = RANGES[name]
        if type(value) not in (int, float) or not holds(value):
            return f"must be {requirement}, not {value!r}."
    return None
