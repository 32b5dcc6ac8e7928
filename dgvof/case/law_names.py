"""The three ways to name a law: a built-in's name, "file.py:function", or the function itself."""

import ast
import inspect
import os
from pathlib import Path
from typing import Any

from dgvof.case.values import existing_file
from dgvof.inputs.text import read_text

BUILT_IN_MODULES = "dgvof.forms.laws", "dgvof.forms.beds"
DEFAULT_LAW = "drucker_prager"
ANY = "**"


def split_law(law: Any) -> tuple[Path, str] | None:
    """The file and the function of "file.py:function"; None for the other kinds."""
    if not isinstance(law, str) or ":" not in law:
        return None
    file, _, function = law.rpartition(":")
    return Path(file), function


def checked_law(law: Any) -> Any:
    """The law with an absolute path, if it has one. What it computes is checked on loading it."""
    if callable(law):
        return law
    if not isinstance(law, str):
        raise ValueError(f'must be the name of a law or "file.py:function", not {law!r}')
    if law.startswith("<"):
        raise ValueError(f'{law} was defined in a notebook or a function; give "file.py:function"')
    if law.endswith((".py", ":")):
        raise ValueError(f'must also name the function, as in "{law.rstrip(":")}:my_function"')
    if parts := split_law(law):
        return f"{existing_file(parts[0])}:{parts[1]}"
    return law


def law_as_text(law: Any) -> str:
    """How a case file names the law."""
    if isinstance(law, str):
        return law
    name = getattr(law, "__qualname__", type(law).__name__)
    inner = inspect.unwrap(law)
    if hasattr(law, "variables") and getattr(inner, "__globals__", {}).get(name) is not law:
        return f"<{name}>"  # that name would give the law without its variables
    if getattr(law, "__module__", None) in BUILT_IN_MODULES:
        return name
    file = inspect.getfile(inner) if inspect.isfunction(inner) else ""
    if os.path.isfile(file) and name.isidentifier():
        return f"{os.path.abspath(file)}:{name}"
    return f"<{name}>"


def parameter_names(law: Any) -> set[str] | None:
    """The keywords that a law takes; None if it takes any, or if that cannot be told."""
    defaults = parameter_defaults(law)
    return None if defaults is None or ANY in defaults else set(defaults)


def parameter_defaults(law: Any) -> dict[str, Any] | None:
    """Those that are plain values, and None for the rest. ANY stands for `**keywords`."""
    try:
        if parts := split_law(law):
            return _defaults_in_source(*parts)
        from dgvof.forms import beds, laws
        from dgvof.forms.variables import variables_of

        if isinstance(law, str | None):
            law = getattr(beds, law or DEFAULT_LAW, None) or getattr(laws, law or DEFAULT_LAW)
        others = (each for variable in variables_of(law) for each in variable.given.values())
        functions = [*filter(callable, others), law]
        parameters = [p for each in functions for p in inspect.signature(each).parameters.values()]
    except (SyntaxError, ValueError, AttributeError, TypeError):
        return None  # loading the law will say what is wrong with it
    return {ANY if p.kind is p.VAR_KEYWORD else p.name: p.default for p in parameters}


def takes(law: Any, name: str) -> bool:
    """Whether a law has a parameter of that name."""
    return name in (parameter_defaults(law) or {})


def is_own(law: Any, name: str) -> bool:
    """The same; or it takes any, and quotes that name."""
    if not takes(law, ANY):
        return takes(law, name)
    parts = split_law(law_as_text(law))
    nodes = ast.parse(read_text(parts[0].expanduser())).body if parts else []
    own = [node for node in nodes if parts and getattr(node, "name", "") == parts[1]]
    quoted = (
        each.value for node in own for each in ast.walk(node) if isinstance(each, ast.Constant)
    )
    return takes(law, name) or name in quoted


def _defaults_in_source(file: Path, function: str) -> dict[str, Any] | None:
    # Parsed, not imported: reading a case must not run its author's code.
    nodes = ast.parse(read_text(file.expanduser())).body
    defined = {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}
    if function not in defined:
        return None
    # The functions of its variables stand in its decorators.
    parts = [part for each in defined[function].decorator_list for part in ast.walk(each)]
    others = [defined.get(part.id) if isinstance(part, ast.Name) else part for part in parts]
    defaults: dict[str, Any] = {}
    for node in (*others, defined[function]):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            given = node.args
            values = [None] * (len(given.args) - len(given.defaults)) + [*given.defaults]
            pairs = zip(given.args + given.kwonlyargs, values + given.kw_defaults, strict=False)
            defaults |= {each.arg: getattr(value, "value", None) for each, value in pairs}
            defaults |= {ANY: None} if given.kwarg else {}
    return defaults
