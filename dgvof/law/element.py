"""One point of soil, strained at a steady rate as in a laboratory test."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgvof.case.soils import Soil
from dgvof.errors import SolverError
from dgvof.forms.viscosity import LEAST_RATE
from dgvof.law.evaluation import COMPRESSION, SIMPLE_SHEAR
from dgvof.law.loading import Law
from dgvof.law.point import Point

ROWS = 201
#: A pressure this many times the confining one, or the strength under that, is out of reach.
UNBOUNDED = 1e6
#: Elastic soil exceeds its strength by this share as it flows, which fixes its plastic rate.
OVERSTRESS = 1e-6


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


class Moment(NamedTuple):
    """The soil at one time."""

    pressure: float  #: the effective one
    stress: float  #: √J₂
    pore_pressure: float
    plastic_rate: float
    dilation_rate: float


class Element:
    """Drained, the soil is free to swell. Undrained, water bears every change of the mean stress.

    Dilation then raises the effective pressure instead, by the `storage` modulus.
    """

    def __init__(
        self,
        law: Law,
        soil: Soil,
        x: np.ndarray,
        path: Path,
        pressure: float,
        rate: float,
        strain: float,
        storage: float | None,
    ) -> None:
        self._path, self._confining, self._rate, self._strain = path, pressure, rate, strain
        self._packing, self._storage, self._soil = law.packing, storage, soil
        self._modulus, first = soil.mechanics.shear_modulus, rate * path.shear_rate
        dt = strain / rate / ROWS**2
        self._point = Point(law, soil, x, path.direction, dt, pressure=pressure, shear_rate=first)

    def table(self) -> dict[str, np.ndarray]:
        """Columns by name. At first the soil is at rest."""
        from scipy.integrate import solve_ivp

        strains, variables = np.linspace(0, self._strain, ROWS), self._point.first
        times, first = strains / self._rate, [0, 0, 0, *variables.values()]
        least = np.r_[[1e-9 * (self._confining + 1)] * 2, np.full(len(first) - 2, 1e-12)]
        found = solve_ivp(self._rates, (0, times[-1]), first, "LSODA", times, rtol=1e-9, atol=least)
        if not found.success:
            raise SolverError(f"The soil could not be followed along its path: {found.message}")
        later = [self._moment(t, y)[:3] for t, y in zip(times[1:], found.y.T[1:], strict=True)]
        pressure, stress, pore_pressure = np.array([(self._confining, 0, 0), *later]).T
        swelling = found.y[2] * (self._storage is None)
        columns = {"strain": strains, "pressure": pressure, "shear_stress": stress}
        columns |= {"volume_strain": swelling, "pore_pressure": pore_pressure}
        columns |= dict(zip(variables, found.y[3:], strict=True))
        return columns | ({"packing": self._packing * np.exp(-swelling)} if self._packing else {})

    def _rates(self, t: float, y: np.ndarray) -> list[float]:
        """Of the elastic stress's two parts, the dilation, and the variables.

        The first part lies along the path. Simple shear turns it into the second.
        """
        now, (along, across) = self._moment(t, y), y[:2]
        of_stress = [0.0, 0.0]
        if modulus := self._modulus:
            relaxing = modulus * now.plastic_rate / (np.hypot(along, across) or 1)
            swelling = now.dilation_rate * (self._storage is None)
            spin = self._rate * self._is_shear
            of_stress = [
                modulus * self._driven(swelling) - relaxing * along + spin * across,
                modulus * swelling * self._is_shear - relaxing * across - spin * along,
            ]
        return [*of_stress, now.dilation_rate, *self._point.rates()]

    @property
    def _is_shear(self) -> bool:
        return not self._path.gain

    def _driven(self, swelling: float) -> float:
        """The shear rate along the path. As the soil swells, its sides move out faster."""
        return self._path.shear_rate * self._rate + self._path.gain * swelling

    def _moment(self, t: float, y: np.ndarray) -> Moment:
        point, dilation = self._point, y[2]
        packing = (self._packing or 1) * np.exp(-dilation * (self._storage is None))
        point.set(y[3:].tolist(), time=t, packing=packing)
        if self._modulus:
            return self._elastic(np.hypot(*y[:2]), dilation)
        return self._rigid(dilation)

    def _load(self, stress: float, dilation: float) -> tuple[float, float]:
        """The effective and the pore pressure at which the sides bear their load."""
        total = effective = self._confining + self._path.gain * stress
        if self._storage is not None:
            effective = max(self._confining + self._storage * dilation, 0)
        self._point.set(pressure=effective, pore_pressure=total - effective)
        return effective, total - effective

    def _cut(self, stress: float, pressure: float) -> float:
        """Only simple shear can put the soil in tension."""
        tensile = self._soil.mechanics.tensile_strength
        return min(stress, pressure + tensile) if self._is_shear and tensile is not None else stress

    def _elastic(self, stress: float, dilation: float) -> Moment:
        point, viscous = self._point, self._soil.min_viscosity * self._driven(0)
        pressure, pore_pressure = self._load(stress + viscous, dilation)
        viscosity = OVERSTRESS * (stress + self._confining + 1) / self._rate

        def excess(rate: float) -> float:
            point.set(shear_rate=rate + LEAST_RATE)
            return stress - self._cut(point.strength(), pressure) - viscosity * rate

        rate = _root(excess, 2 * stress / viscosity) if excess(0) > 0 else 0.0
        return Moment(pressure, stress + viscous, pore_pressure, rate, rate * point.gain())

    def _rigid(self, dilation: float) -> Moment:
        from scipy.optimize import fixed_point

        point, found = self._point, {}

        def shortfall(stress: float, rate: float) -> float:
            pressure, _ = self._load(stress, dilation)
            return (
                self._cut(point.rigid_stress(), pressure) + self._soil.min_viscosity * rate - stress
            )

        def next_rate(rate: float) -> float:
            point.set(shear_rate=rate)
            most = UNBOUNDED * (shortfall(0, rate) + self._confining)
            if shortfall(most, rate) > 0:
                raise point.error(
                    "The strength grows faster than this path loads it, so the soil never yields."
                )
            found["stress"] = _root(lambda stress: shortfall(stress, rate), most)
            swelling = rate * point.gain() * (self._storage is None)
            return np.hypot(self._driven(swelling), swelling * self._is_shear)

        try:
            rate = float(fixed_point(next_rate, self._driven(0), xtol=1e-12))
        except RuntimeError:
            raise point.error("The soil dilates as fast as it shears, without end.") from None
        pressure, pore_pressure = self._load(found["stress"], dilation)
        return Moment(pressure, found["stress"], pore_pressure, rate, rate * point.gain())


def _root(function: Callable[[float], float], most: float) -> float:
    """Between 0 and `most`. The function is called there last."""
    from scipy.optimize import brentq

    function(root := brentq(function, 0, most, xtol=1e-300, rtol=1e-13, maxiter=500))
    return root
