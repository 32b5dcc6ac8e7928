"""Evaluate a law on arrays of numbers, without a mesh or a compiler.

UFL's own evaluation raises where C goes on with an infinity, as in 1 / (1 + exp(1000)). NumPy
follows the same rules as the compiled code.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import basix.ufl
import numpy as np
import ufl
from ufl import classes
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from dgvof.forms.laws import State

# D at a shear rate of 1.
SIMPLE_SHEAR = np.array([[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]])
COMPRESSION = np.diag([1, -2, 1]) / 12**0.5

NOWHERE = ufl.Mesh(basix.ufl.element("P", "interval", 1, shape=(1,)))  # a Constant needs a mesh

OPERATIONS: dict[type, Any] = {
    classes.Sum: np.add,
    classes.Product: np.multiply,
    classes.Division: np.divide,
    classes.Power: np.power,
    classes.Abs: np.abs,
    classes.Conj: np.conj,
    classes.Real: np.real,
    classes.Sqrt: np.sqrt,
    classes.Exp: np.exp,
    classes.Ln: np.log,
    classes.Sin: np.sin,
    classes.Cos: np.cos,
    classes.Tan: np.tan,
    classes.Sinh: np.sinh,
    classes.Cosh: np.cosh,
    classes.Tanh: np.tanh,
    classes.Asin: np.arcsin,
    classes.Acos: np.arccos,
    classes.Atan: np.arctan,
    classes.Atan2: np.arctan2,
    classes.Erf: np.vectorize(math.erf),
    classes.MinValue: np.fmin,
    classes.MaxValue: np.fmax,
    classes.Conditional: np.where,
    classes.EQ: np.equal,
    classes.NE: np.not_equal,
    classes.LT: np.less,
    classes.LE: np.less_equal,
    classes.GT: np.greater,
    classes.GE: np.greater_equal,
    classes.AndCondition: np.logical_and,
    classes.OrCondition: np.logical_or,
    classes.NotCondition: np.logical_not,
}


#: An operation, and the earlier steps that it takes. Without any, it takes the symbols' values.
Step = tuple[Callable[..., Any], tuple[int, ...]]


class Symbol(ufl.Constant):
    """A Constant that refuses to become a float. UFL's own would recurse for minutes on trying."""

    def evaluate(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a UFL symbol has no value")


class Symbols:
    """Stand-ins for the solver's fields and Constants, and the numbers that they hold.

    They are numbered here and not by UFL's global counters, which enter the names of compiled
    forms: trying a law must not change what a run looks for in the cache.
    """

    def __init__(self) -> None:
        self._values: dict[Expr, Any] = {}
        self._labels, self._programs = itertools.count(), functools.cache(_program)

    def scalar(self, value: Any) -> Expr:
        """A symbol for a number, or for an array of samples of it."""
        symbol = Symbol(NOWHERE, count=len(self._values))
        self._values[symbol] = np.asarray(value, dtype=float)
        return symbol

    def set(self, symbol: Expr, value: float) -> None:
        self._values[symbol] = np.asarray(value, dtype=float)

    def tensor(self, value: np.ndarray) -> Expr:
        if value.ndim == 0:
            return self.scalar(value)
        return ufl.as_tensor([self.tensor(row) for row in value])

    def state(self, scalars: Mapping[str, Any], direction: np.ndarray, x: np.ndarray) -> State:
        """A state that deforms along `direction`, with a shear rate to differentiate by."""
        usual = {"pore_pressure": 0, "time": 0, "signed_pressure": scalars["pressure"]}
        fields = {name: self.scalar(value) for name, value in {**usual, **scalars}.items()}
        fields["shear_rate"] = self.variable(fields["shear_rate"])
        strain_rate, velocity = fields["shear_rate"] * self.tensor(direction), np.zeros(len(x))
        return State(
            **fields, strain_rate=strain_rate, x=self.tensor(x), velocity=self.tensor(velocity)
        )

    def variable(self, expression: Expr) -> Expr:
        """The same, as something to differentiate by."""
        return classes.Variable(expression, classes.Label(next(self._labels)))

    def evaluate(self, expression: Expr) -> np.ndarray:
        """The values of a scalar. Raises NotImplementedError for what only a mesh can tell."""
        with np.errstate(all="ignore"):
            found: list[Any] = []
            for operation, operands in self._programs(expression):
                found.append(operation(*([found[n] for n in operands] or [self._values])))
        shape = np.broadcast_shapes(*(value.shape for value in self._values.values()))
        return np.broadcast_to(found[-1], shape)


def _program(scalar: Expr) -> list[Step]:
    """It works out each part once. UFL's `expand_indices` would do so for every use of it."""
    steps: list[Step] = []

    def step(operation: Callable[..., Any], *operands: int) -> int:
        steps.append((operation, operands))
        return len(steps) - 1

    def number(value: Any) -> int:
        return step(lambda _: np.float64(value))

    def entry(node: Expr, component: tuple[int, ...], indices: dict[int, int]) -> Any:
        return once(node, component, tuple(indices[count] for count in node.ufl_free_indices))

    @functools.cache
    def once(node: Expr, component: tuple[int, ...], free: tuple[int, ...]) -> Any:
        indices, parts = dict(zip(node.ufl_free_indices, free, strict=True)), node.ufl_operands
        match node:
            case classes.ScalarValue():
                return number(node)
            case classes.Zero():
                return number(0)
            case classes.Identity():
                return number(component[0] == component[1])
            case classes.Variable():
                return entry(parts[0], component, indices)
            case classes.ListTensor():
                return entry(parts[component[0]], component[1:], indices)
            case classes.Indexed():
                at = (indices[i.count()] if isinstance(i, ufl.Index) else int(i) for i in parts[1])
                return entry(parts[0], tuple(at), indices)
            case classes.ComponentTensor():
                bound = {i.count(): k for i, k in zip(parts[1], component, strict=True)}
                return entry(parts[0], (), indices | bound)
            case classes.IndexSum():
                terms = ({node.index().count(): k} for k in range(node.dimension()))
                each = (entry(parts[0], component, indices | term) for term in terms)
                return functools.reduce(functools.partial(step, np.add), each)
        if type(node) in OPERATIONS:
            operands = (entry(part, component if part.ufl_shape else (), indices) for part in parts)
            return step(OPERATIONS[type(node)], *operands)
        if not isinstance(node, Symbol):
            raise NotImplementedError(f"{type(node).__name__} has no value without a mesh")
        return step(operator.itemgetter(node))

    step(np.positive, entry(expand_derivatives(scalar), (), {}))
    return steps
