"""One point of soil, strained at a steady rate as in a laboratory test."""

from dataclasses import dataclass

import numpy as np
from ufl.core.expr import Expr

from dgvof.case.soils import Soil
from dgvof.errors import InputError, SolverError
from dgvof.forms.operators import positive
from dgvof.forms.viscosity import regularized
from dgvof.law.evaluation import COMPRESSION, SIMPLE_SHEAR, Symbols
from dgvof.law.loading import Law, declared_by
from dgvof.law.tracing import definition

ROWS = 201
#: A pressure this many times the confining one, or the strength under that, is out of reach.
UNBOUNDED = 1e6


@dataclass(frozen=True)
class Path:
    direction: np.ndarray  #: D at a shear rate of 1
    shear_rate: float  #: at a rate of strain of 1
    gain: float  #: the mean pressure exceeds the confining one by this many times √J₂


PATHS = {
    "shear": Path(SIMPLE_SHEAR, 1, 0),
    "biaxial": Path(np.diag([0.5, -0.5, 0]), 2, 1),
    "triaxial": Path(COMPRESSION, 3**0.5, 3**-0.5),
}


class Element:
    """The soil keeps its volume. So `undrained`, water bears every change of the mean stress."""

    def __init__(
        self,
        law: Law,
        soil: Soil,
        x: np.ndarray,
        path: Path,
        pressure: float,
        rate: float,
        undrained: bool,
    ) -> None:
        self._law, self._path, self._confining, self._rate = law, path, pressure, rate
        self._undrained, self._symbols = undrained, Symbols()
        symbols, shear_rate = self._symbols, rate * path.shear_rate
        given = {"pressure": pressure, "shear_rate": shear_rate, "density": soil.density}
        state = symbols.state(given | {"plastic_strain": 0}, path.direction, x)
        variables = {name: soils[0] for name, soils in declared_by([law]).items()}

        def value(of: Law) -> Expr:
            return of.call(of.arguments(symbols.tensor), self._state)[0]

        self._state = state = state.under(state.pressure)
        self._first = [self._number(value(each.initial)) for each in variables.values()]
        self._state = state.holding({name: symbols.scalar(0) for name in variables})
        self._rates = [value(each.rate) for each in variables.values()]
        m = symbols.scalar(soil.regularization)
        viscosity = soil.min_viscosity + positive(value(law)) / regularized(state.shear_rate, m)
        self._stress = viscosity * state.shear_rate

    def table(self, strain: float) -> dict[str, np.ndarray]:
        """Columns by name. At first the soil is at rest."""
        from scipy.integrate import solve_ivp

        def rates(t: float, values: np.ndarray) -> list[float]:
            self._settle(t, values)
            return [self._number(each) for each in self._rates]

        strains = np.linspace(0, strain, ROWS)
        times = strains / self._rate
        found = solve_ivp(rates, (0, times[-1]), self._first, "LSODA", times, rtol=1e-8, atol=1e-12)
        if not found.success:
            raise SolverError(f"The soil's variables could not be followed: {found.message}")
        later = [
            self._settle(t, values) for t, values in zip(times[1:], found.y.T[1:], strict=True)
        ]
        pressure, stress, pore_pressure = np.array([(self._confining, 0, 0), *later]).T
        columns = {"strain": strains, "pressure": pressure, "shear_stress": stress}
        columns |= {"volume_strain": 0 * strains, "pore_pressure": pore_pressure}
        return columns | dict(zip(self._state.variables, found.y, strict=True))

    def _settle(self, t: float, values: np.ndarray) -> tuple[float, float, float]:
        """The effective pressure, √J₂ and the pore pressure at which the sides bear their load."""
        from scipy.optimize import brentq

        state, confining = self._state, self._confining
        for symbol, value in zip(
            (state.time, *state.variables.values()), (t, *values), strict=True
        ):
            self._symbols.set(symbol, value)
        changing, start = (
            (state.pore_pressure, 0) if self._undrained else (state.pressure, confining)
        )

        def shortfall(gained: float) -> float:
            self._symbols.set(changing, start + gained)
            return self._path.gain * self._number(self._stress) - gained

        gained = 0.0
        if (first := shortfall(0)) > 0:
            if shortfall(most := UNBOUNDED * (first + confining)) > 0:
                cause = (
                    "The strength grows faster than this path loads it, so the soil never yields."
                )
                raise definition(self._law.function).error(cause)
            shortfall(gained := brentq(shortfall, 0, most, rtol=1e-13))
        water = gained * self._undrained
        return confining + (gained - water), self._number(self._stress), water

    def _number(self, expression: Expr) -> float:
        try:
            value = float(self._symbols.evaluate(expression))
        except NotImplementedError as error:
            raise InputError(f"Only a run can evaluate this law: {error}.") from None
        if not np.isfinite(value):
            cause = (
                f"The law, or a function of its variables, is not finite on this path ({value})."
            )
            raise definition(self._law.function).error(cause)
        return value
