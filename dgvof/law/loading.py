"""Find a case's law, and give it its parameters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.case import Body, Case
from dgvof.case.law_names import split_law
from dgvof.forms import laws
from dgvof.forms.laws import State
from dgvof.law import tracing
from dgvof.law.parameters import filled_parameters, is_built_in, key_error, numbers_in
from dgvof.runtime.wording import nearest


@dataclass(frozen=True)
class Law:
    """A strength function and the values of all its parameters."""

    function: Callable[..., Any]
    parameters: Mapping[str, Any]

    def __str__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{getattr(self.function, '__name__', 'law')}({values})"

    def bind(self, mesh: ufl.Mesh) -> Callable[[State], Expr]:
        """The strength as a function of the state alone, its numbers Constants on `mesh`."""
        from dolfinx.fem import Constant

        arguments = self.arguments(lambda numbers: Constant(mesh, numbers))
        return lambda state: tracing.call(self.function, state, arguments)[0]

    def arguments(self, symbol: Callable[[np.ndarray], Expr]) -> dict[str, Any]:
        """The parameters, with a `symbol` in place of each number or list of numbers."""
        return {
            name: value if (numbers := numbers_in(value)) is None else symbol(numbers)
            for name, value in self.parameters.items()
        }


def find_law(case: Case, body: Body) -> Law:
    """The law of one of a case's soils, as yet untried."""
    function = _function(case, body)
    return Law(function, filled_parameters(function, case, body))


def _function(case: Case, body: Body) -> Callable[..., Any]:
    law = body.soil.law
    if callable(law):
        return law
    if parts := split_law(law):
        path, name = parts
        names = tracing.run_file(path)
        if callable(names.get(name)):
            return names[name]
        functions = [key for key, value in names.items() if inspect.isfunction(value)]
        raise key_error(
            case, body, "law", f"{path} has no function '{name}'. {nearest(name, functions)}"
        )
    if law not in (known := built_in_laws()):
        hint = f'{nearest(law, known)} For your own, write "my_law.py:my_function".'
        raise key_error(case, body, "law", f"there is no built-in law '{law}'. {hint}")
    return known[law]


def built_in_laws() -> dict[str, Callable[..., Any]]:
    """The functions of forms/laws.py that take parameters: a law added there needs no listing."""
    return {
        name: function
        for name, function in inspect.getmembers(laws, inspect.isfunction)
        if is_built_in(function) and inspect.getfullargspec(function).kwonlyargs
    }
