"""Evolving variables: ∂q/∂t + v·∇q = rate + div(diffusivity ∇q), within the soil.

`memory` moves them with the soil. The rest of the equation is here.
"""

import functools
import keyword
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .laws import State
from .operators import positive
from .surface import Surface

#: A number, or a function of the state and of parameters from the soil's table.
Given = float | Callable[..., Any]
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


@dataclass(frozen=True)
class Variable:
    name: str
    rate: Any
    initial: Any = 0.0
    diffusivity: Any = None
    at_walls: Any = None

    @property
    def given(self) -> dict[str, Any]:
        """Its numbers and functions."""
        return {key: each for key, each in vars(self).items() if key != "name" and each is not None}


def evolves(
    name: str,
    rate: Given,
    initial: Given = 0.0,
    diffusivity: Given | None = None,
    at_walls: Given | None = None,
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a law a variable that moves with the soil, and that it reads as `state.<name>`.

    It changes by `rate` a second. With a `diffusivity` in m²/s it also spreads, and `at_walls` then
    fixes its value on walls and beds. Each is a number, or a function like the law itself.
    """
    variable = Variable(name, rate, initial, diffusivity, at_walls)
    if not isinstance(name, str) or not NAME.fullmatch(name) or keyword.iskeyword(name):
        raise ValueError(f"a variable's name has letters a to z, digits and _, unlike {name!r}")
    if name in {each.name for each in fields(State)} or hasattr(State, name):
        raise ValueError(f"the state already has '{name}'; give the variable another name")
    for key, value in ({"rate": rate, "initial": initial} | variable.given).items():
        if not (callable(value) or isinstance(value, Real)) or isinstance(value, Expr):
            raise TypeError(f"{key} must be a number or a function, not {value!r}")
    if at_walls is not None and diffusivity is None:
        raise ValueError("at_walls reaches into the soil by diffusion, so it needs a diffusivity")

    def decorate(law: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(law)
        def evolving(*args: Any, **parameters: Any) -> Any:
            return law(*args, **parameters)

        if name in (each.name for each in variables_of(law)):
            raise ValueError(f"this law already has a variable '{name}'")
        evolving.variables = (variable, *variables_of(law))  # type: ignore[attr-defined]
        return evolving

    return decorate


def variables_of(law: Any) -> tuple[Variable, ...]:
    return getattr(getattr(law, "func", law), "variables", ())


def accumulation(state: State) -> Expr:
    """The shear rate."""
    return state.shear_rate


#: Every soil has it.
PLASTIC_STRAIN = Variable("plastic_strain", rate=accumulation)


class Source(NamedTuple):
    """A variable's rate in a cell."""

    rate: Expr
    slope: Expr  #: its derivative by that variable


def inertia(source: Source, dt: Expr) -> Expr:
    """The rate that changes a variable by 1 in Δt, were it linear (exponential Euler)."""
    z = ufl.min_value(dt * source.slope, 300)
    return ufl.conditional(abs(z) < 1e-6, 1 - z / 2, z / (ufl.exp(z) - 1)) / dt


class Diffusion(NamedTuple):
    diffusivity: Expr
    at_walls: Expr
    held: Expr  #: 1 if walls fix the value, and 0 if nothing passes them


def residual(
    geometry: Geometry,
    surface: Surface,
    c: Expr,
    q: Expr,
    gradient: Expr,
    change: Expr,
    source: Source,
    given: Diffusion,
    dt: Expr,
    test: Expr,
) -> Form:
    """Of the `change` of q in Δt, where the soils that carry it have the fraction c.

    The `gradient` is needed only where the line between two centres is oblique to their face.
    """
    new, spread = q + change, given.diffusivity * c / (positive(surface.fraction) + 1e-12)

    def flux(face: Face) -> Expr:
        aperture = surface.apertures.contact(face)
        if face.interior:
            oblique = dot(face.mean(gradient), face.n - face.d / face.gap)
            return -face.in_series(spread) * aperture * (face.jump(new) / face.gap + oblique)
        is_held = given.held * face.boundary.rough * (1 - face.boundary.inflow)
        return is_held * spread * aperture * (new - given.at_walls) / face.gap

    stored = (positive(c) + 1e-9) * (inertia(source, dt) * change - source.rate)
    return geometry.over_cells(stored * test) + geometry.divergence(flux, test)
