"""Find a case's law, and give it its parameters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import ufl
from ufl.core.expr import Expr

from dgvof.forms import laws
from dgvof.forms.laws import State

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

    from dgvof.case import Case


@dataclass(frozen=True)
class Law:
    """A strength function and the values of all its parameters."""

    function: Callable[..., Any]
    parameters: Mapping[str, Any]

    def bind(self, mesh: "Mesh") -> Callable[[State], Expr]:
        """The strength as a function of the state alone, its numbers Constants on `mesh`."""
        from dolfinx.fem import Constant

        arguments = {
            name: Constant(mesh, float(value)) if type(value) in (int, float) else value
            for name, value in self.parameters.items()
        }
        return lambda state: ufl.as_ufl(self.function(state, **arguments))


def load_law(case: "Case") -> Law:
    """The law that `case` names."""
    law = case.soil.law
    function = law if callable(law) else getattr(laws, law)
    bound = inspect.signature(function).bind(None, **case.soil.parameters)
    bound.apply_defaults()
    return Law(function, bound.kwargs)
