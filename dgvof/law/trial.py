"""Try a law on numbers before any solver does."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl

from dgvof.case import Body, Case
from dgvof.errors import InputError
from dgvof.law import tracing
from dgvof.law.evaluation import SIMPLE_SHEAR, Symbols
from dgvof.law.loading import Law, find_law

AT_REST = 1e-15  # the solver's floor on the shear rate, in 1/s
PRESSURES = (0.0, 1.0, 1e3)  # any soil has these, just under its surface


@dataclass(frozen=True)
class Samples:
    """A law's values on arrays of states."""

    strength: np.ndarray
    slope: np.ndarray  # of the strength against the shear rate
    returned: tracing.Place


def sample(
    law: Law, x: np.ndarray, direction: np.ndarray = SIMPLE_SHEAR, **scalars: Any
) -> Samples | None:
    """The law at `x`, for `scalars` that broadcast. None if only a mesh can evaluate it.

    `direction` is D at a shear rate of 1. An `x` of NaNs gives None if the law depends on it.
    """
    symbols = Symbols()
    state = symbols.state(scalars, direction, x)
    strength, returned = tracing.call(law.function, state, law.arguments(symbols.tensor))
    used = set(ufl.algorithms.analysis.extract_constants(strength))
    if np.isnan(x).any() and used.intersection(state.x.ufl_operands):
        return None
    try:
        slope = symbols.evaluate(ufl.diff(strength, state.shear_rate))
        return Samples(symbols.evaluate(strength), slope, returned)
    except NotImplementedError:
        return None


def try_at_rest(law: Law, density: float, x: np.ndarray) -> None:
    """Refuse a law that is negative or not finite in the state that every run starts from."""
    samples = sample(
        law, x, 0 * SIMPLE_SHEAR, pressure=PRESSURES, shear_rate=AT_REST, plastic_strain=0,
        density=density,
    )  # fmt: skip
    if samples is None:
        return
    guard = "Guard each division, root and logarithm, as in ufl.sqrt(state.pressure + 1e-12)."
    for pressure, strength, slope in zip(PRESSURES, samples.strength, samples.slope, strict=True):
        if not np.isfinite(strength):
            fault, advice = f"strength is not finite ({strength})", guard
        elif strength < 0:
            fault = f"strength is negative ({strength:.4g} Pa)"
            advice = "Check the parameters, or use ufl.max_value(..., 0)."
        elif not np.isfinite(slope):
            fault, advice = f"strength's slope against shear_rate is not finite ({slope})", guard
        else:
            continue
        raise samples.returned.error(f"The {fault} at rest, at pressure {pressure:g} Pa. {advice}")


def load_laws(case: Case) -> list[Law]:
    return [load_law(case, body) for body in case.bodies]


def load_law(case: Case, body: Body | None = None) -> Law:
    """That of a soil, by default the first. Raises InputError at the fault, if it cannot work."""
    body = body or case.bodies[0]
    law, initial = find_law(case, body), body.initial.box or body.initial.polygon
    if initial is not None and len(initial[0]) == len(case.mesh.size or ()):
        try_at_rest(law, body.soil.density, np.mean(initial, axis=0))
        return law
    # Where the soil is, and in how many dimensions, is known only once the mesh has been read.
    try:
        try_at_rest(law, body.soil.density, np.full(2, np.nan))
    except InputError:
        try_at_rest(law, body.soil.density, np.full(3, np.nan))
    return law
