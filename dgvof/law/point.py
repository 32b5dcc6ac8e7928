"""A soil's functions at one point, as plain numbers."""

from collections.abc import Sequence

import numpy as np
from ufl.core.expr import Expr

from dgvof.case.soils import Soil
from dgvof.errors import InputError
from dgvof.forms import dilatancy
from dgvof.forms.laws import State
from dgvof.forms.operators import positive
from dgvof.forms.viscosity import regularized
from dgvof.law.evaluation import Symbols
from dgvof.law.loading import Law, declared_by
from dgvof.law.tracing import definition


class Point:
    """It deforms along a `direction`, which is D at a shear rate of 1. `set` changes its state.

    Within the time `dt`, dilation may not pass the critical packing.
    """

    def __init__(
        self, law: Law, soil: Soil, x: np.ndarray, direction: np.ndarray, dt: float, **first: float
    ) -> None:
        self._law, self._symbols = law, Symbols()
        symbols, variables = self._symbols, [soils[0] for soils in declared_by([law]).values()]
        state = symbols.state(first | {"density": soil.density, "plastic_strain": 0}, direction, x)
        self._settable = {
            name: getattr(state, name) for name in ("pressure", "pore_pressure", "time")
        } | {
            "shear_rate": state.shear_rate.ufl_operands[0],
            "packing": symbols.scalar(law.packing or 1),
        }
        packed = {"packing": self._settable["packing"]} if law.packing else {}
        state = state.under(state.pressure).holding(packed)

        def value(of: Law, state: State) -> Expr:
            return of.call(of.arguments(symbols.tensor), state)[0]

        #: By their names, the variables' values at t = 0.
        self.first = {each.name: self._number(value(each.initial, state)) for each in variables}
        self._variables = {name: symbols.scalar(0) for name in self.first}
        state = state.holding(packed | self._variables)
        self._rates = [value(each.rate, state) for each in variables]
        self._strength = positive(value(law, state))
        r = regularized(state.shear_rate, symbols.scalar(soil.regularization))
        self._rigid_stress = self._strength * state.shear_rate / r
        sine = law.sine_of_dilation(state, symbols.scalar(dt), symbols.tensor)
        self._gain = dilatancy.flow_rule(lambda state: value(law, state), state, sine, 1).dilation

    def set(self, variables: Sequence[float] = (), **values: float) -> None:
        pairs = zip(self._variables.values(), variables, strict=False)
        for symbol, value in (*pairs, *((self._settable[name], values[name]) for name in values)):
            self._symbols.set(symbol, value)

    def strength(self) -> float:
        return self._number(self._strength)

    def rigid_stress(self) -> float:
        """The strength, less what the regularization takes off."""
        return self._number(self._rigid_stress)

    def gain(self) -> float:
        """β, the volume gained in a unit of plastic shear."""
        return self._number(self._gain) if self._law.dilatancy else 0.0

    def rates(self) -> list[float]:
        """Those of the variables."""
        return [self._number(each) for each in self._rates]

    def error(self, cause: str) -> InputError:
        return definition(self._law.function).error(cause)

    def _number(self, expression: Expr) -> float:
        try:
            value = float(self._symbols.evaluate(expression))
        except NotImplementedError as error:
            raise InputError(f"Only a run can evaluate this law: {error}.") from None
        if not np.isfinite(value):
            raise self.error(
                f"The law, or a function of its variables, is not finite on this path ({value})."
            )
        return value
