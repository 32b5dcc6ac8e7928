"""Functions get what they read by the names of their parameters, as pytest's fixtures do."""

import functools
import inspect
import operator
from collections.abc import Callable, Mapping
from typing import Any

#: A function or a class that makes a quantity, or a list of terms.
Recipe = Callable[..., Any] | tuple[Callable[..., Any], ...]


class Terms:
    """Functions with the quantities that they name filled in. The caller gives the rest."""

    def __init__(self, functions: list[functools.partial]) -> None:
        self._functions = [(each, inspect.signature(each).parameters) for each in functions]

    def each(self, **own: Any) -> list[Any]:
        return [term(**_only(names, own)) for term, names in self._functions]

    def sum(self, **own: Any) -> Any:
        return functools.reduce(operator.add, self.each(**own))

    def applied_to(self, value: Any, **own: Any) -> Any:
        """Each in turn takes the value first, and returns it changed."""
        for term, names in self._functions:
            value = term(value, **_only(names, own))
        return value


class Wiring:
    """Makes each quantity once, when it is first named. What is `given` needs no recipe."""

    def __init__(self, recipes: Mapping[str, Recipe], **given: Any) -> None:
        self._recipes, self._given = recipes, given
        self._made: dict[Recipe, Any] = {}

    def __getitem__(self, name: str) -> Any:
        return self._given[name] if name in self._given else self.make(self._recipes[name])

    def make(self, recipe: Recipe) -> Any:
        if isinstance(recipe, tuple):
            return Terms([self._bound(term) for term in recipe])
        if recipe not in self._made:
            self._made[recipe] = self._bound(recipe)()
        return self._made[recipe]

    def _bound(self, function: Callable[..., Any]) -> functools.partial:
        parameters = inspect.signature(function).parameters.values()
        names = [each.name for each in parameters if each.kind is not each.POSITIONAL_ONLY]
        known = [name for name in names if name in self._given or name in self._recipes]
        return functools.partial(function, **{name: self[name] for name in known})


def _only(names: Mapping[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in names}
