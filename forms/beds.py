"""Bed laws: the shear stress under sliding soil, in Pa, as a UFL expression of the `Bed`.

Angles are in degrees. Soil sticks to its bed below the stress that the law gives at rest.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import ufl
from ufl.core.expr import Expr

from .laws import DEGREE, Scalar
from .operators import positive

#: In m/s. It keeps a law and its derivative defined at rest.
LEAST_SPEED = 1e-15


@dataclass(frozen=True)
class Bed:
    """What a bed law may depend on, at one point of the bed."""

    pressure: Expr  # effective, never negative
    speed: Expr  # of the soil on the bed, never quite zero
    depth: Expr  # of that soil, normal to the bed, never quite zero
    density: Expr
    x: Expr
    gravity: Expr  # its strength


def coulomb(bed: Bed, *, friction_angle: Scalar) -> Expr:
    """τ = p tan δ."""
    return bed.pressure * ufl.tan(friction_angle * DEGREE)


def voellmy(bed: Bed, *, friction_angle: Scalar, turbulence: Scalar) -> Expr:
    """τ = p tan δ + ρ g v² / ξ."""
    drag = bed.density * bed.gravity * bed.speed**2 / turbulence
    return coulomb(bed, friction_angle=friction_angle) + drag


def pouliquen(
    bed: Bed,
    *,
    friction_angle: Scalar,
    max_friction_angle: Scalar,
    length: Scalar,
    beta: Scalar = 0.136,
) -> Expr:
    """τ = μ p, with the μ at which a layer flows steadily by Pouliquen's (1999) rule.

    That is v / √(g h) = β h / h_stop, with h_stop = L (μ₂ − μ) / (μ − μ_s).
    """
    least, most = ufl.tan(friction_angle * DEGREE), ufl.tan(max_friction_angle * DEGREE)
    stopping_depth = beta * bed.depth * ufl.sqrt(bed.gravity * bed.depth) / bed.speed
    return bed.pressure * (least + (most - least) / (1 + stopping_depth / length))


class Friction(NamedTuple):
    """A bed's stress on a unit of the soil's area."""

    static: Expr  #: as far as it does not exceed that at rest
    dynamic: Expr  #: the remainder
    static_slope: Expr  #: against the shear rate on the face
    dynamic_slope: Expr


def friction(
    stress: Callable[[Expr], Expr], shear_rate: Expr, lever: Expr, divisor: Expr
) -> Friction:
    """Of a `stress` at each speed, for soil that lies a `lever` from the bed.

    A trial of stability divides the static part.
    """
    rate = ufl.variable(shear_rate)
    moving = positive(stress(lever * rate + LEAST_SPEED))
    static = ufl.min_value(moving, positive(stress(1e-300 * lever + LEAST_SPEED)))
    parts = static / divisor, moving - static
    return Friction(*parts, *(ufl.diff(part, rate) for part in parts))
