"""What a plane cuts off a segment, a triangle or a tetrahedron.

The plane is given by each corner's depth below it. That is positive in the soil.
"""

from collections.abc import Sequence

import ufl
from ufl.core.expr import Expr

#: The comparisons that sort two, three and four values.
_NETWORKS = {
    2: [(0, 1)],
    3: [(0, 1), (1, 2), (0, 1)],
    4: [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)],
}


def share_below(depths: Sequence[Expr]) -> Expr:
    """The share of a triangle or a tetrahedron that lies below the plane."""
    d = _descending(depths)
    a, b, y, z = d[0], d[1], -d[-2], -d[-1]
    one_wet = a ** (len(d) - 1) / _edges(a, d[1:])
    one_dry = z ** (len(d) - 1) / _edges(z, _negated(d[:-1]))
    if len(d) == 3:
        return _by_wet_corners(d, [0, one_wet, 1 - one_dry, 1])
    wedge = (a * b) ** 2 + a * b * (a + b) * (y + z) + (a * a + a * b + b * b) * y * z
    two_wet = wedge / (_edges(a, d[2:]) * _edges(b, d[2:]))
    return _by_wet_corners(d, [0, one_wet, two_wet, 1 - one_dry, 1])


def mean_depth(depths: Sequence[Expr]) -> Expr:
    """The mean of max(depth, 0) over a segment or a triangle.

    Its derivative by the plane's height is the share below, and by its tilt that share's moment.
    """
    d, count = _descending(depths), len(depths)
    mean = sum(depths) / count
    one_wet = d[0] ** count / (count * _edges(d[0], d[1:]))
    if count == 2:
        return _by_wet_corners(d, [0, one_wet, mean])
    one_dry = mean + (-d[2]) ** 3 / (3 * _edges(-d[2], _negated(d[:2])))
    return _by_wet_corners(d, [0, one_wet, one_dry, mean])


def _descending(values: Sequence[Expr]) -> list[Expr]:
    """Not by min and max, whose derivatives would both follow the same one of two equals."""
    values = list(values)
    for i, j in _NETWORKS[len(values)]:
        a, b = values[i], values[j]
        values[i], values[j] = ufl.conditional(a > b, a, b), ufl.conditional(a > b, b, a)
    return values


def _negated(values: Sequence[Expr]) -> list[Expr]:
    return [-value for value in values]


def _edges(tip: Expr, others: Sequence[Expr]) -> Expr:
    """The product of the falls in depth along the edges from a tip. It is never quite zero."""
    product = 1
    for other in others:
        product *= tip - other + 1e-30
    return product


def _by_wet_corners(depths: Sequence[Expr], values: Sequence[Expr]) -> Expr:
    """The value for as many corners as lie below."""
    result = values[0]
    for depth, value in zip(depths, values[1:], strict=True):
        result = ufl.conditional(depth > 0, value, result)
    return result
