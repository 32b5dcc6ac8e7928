"""What a factor of safety F does to a law's strength.

By convention F divides tan φ and C. A law's strength, the radius of Mohr's circle, then falls by
less than F: Mohr-Coulomb's is p sin φ + C cos φ. A law without these parameters is simply divided.
"""

from typing import Any

import numpy as np

from dgvof.case import Case
from dgvof.law import Law, load_law
from dgvof.law.evaluation import SIMPLE_SHEAR, Symbols
from dgvof.law.trial import AT_REST, first_state, sample

#: The factors that are searched.
LEAST, MOST = 0.01, 100.0
FACTORS = np.geomspace(LEAST / 10, MOST * 10, 6001)
PRESSURES = np.array([[1e2], [1e4], [1e6]])


class Reduction:
    """Converts between F and the numbers that divide each soil's strength in plane strain."""

    def __init__(self, case: Case, dimension: int) -> None:
        found = [_divisors(load_law(case, b), b.soil.density, dimension) for b in case.bodies]
        self.divides = "strength" if all(each is None for each in found) else "tan φ and C"
        self._divisors = np.array([FACTORS if each is None else each for each in found])

    def divisors(self, factor: float) -> np.ndarray:
        return np.array([np.interp(factor, FACTORS, each) for each in self._divisors])

    def gain(self, factor: float, other: float, shares: np.ndarray) -> float:
        """The resistance at another factor over that at this, to which each soil gives a share."""
        return float(shares @ (self.divisors(factor) / self.divisors(other)))

    def factor(self, factor: float, gain: float, shares: np.ndarray) -> float:
        """The other factor for that gain; 0 if even a friction angle of 90° would not give it."""
        losses = 1 / (shares * self.divisors(factor) @ (1 / self._divisors))
        return float(np.interp(1 / gain, losses, FACTORS, left=0))


def _divisors(law: Law, density: float, dimension: int) -> np.ndarray | None:
    """The strength over that with tan φ and C divided by each of FACTORS.

    None unless the law has a `friction_angle`, and the ratio is alike at any pressure and place.
    """
    rest: dict[str, Any] = {"pressure": PRESSURES, "shear_rate": AT_REST, "plastic_strain": 0}
    rest["density"], anywhere = density, np.full(dimension, np.nan)
    if "friction_angle" not in law.parameters or not (whole := sample(law, anywhere, **rest)):
        return None
    symbols = Symbols()
    state = first_state(law, symbols, symbols.state(rest, SIMPLE_SHEAR, anywhere))
    arguments = law.arguments(symbols.tensor)
    for name, value in law.parameters.items():
        if name.endswith("friction_angle") and isinstance(value, int | float):
            tangents = np.tan(np.radians(value)) / FACTORS
            arguments[name] = symbols.scalar(np.degrees(np.arctan(tangents)))
        elif name.endswith("cohesion") and isinstance(value, int | float):
            arguments[name] = symbols.scalar(value / FACTORS)
    reduced = symbols.evaluate(law.call(arguments, state)[0])
    with np.errstate(all="ignore"):
        ratios = whole.strength / reduced
    rises = ratios.shape[1] > 1 and (np.diff(ratios[0]) > 0).all()
    return ratios[0] if rises and np.allclose(ratios, ratios[0], rtol=1e-6) else None
