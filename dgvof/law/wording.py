"""A soil as the case was understood, in an engineer's units."""

from dgvof.case import Body, Case
from dgvof.law.loading import find_law

PORES = {"ratio": "r_u = {}", "permeability": "k = {} m/s", "consolidation": "c_v = {} m²/s"}


def described(case: Case, body: Body) -> str:
    law, gravity = find_law(case, body), case.gravity_strength
    parts = [f"γ = {body.soil.density * gravity / 1e3:.4g} kN/m³"]
    parts.append(getattr(law.function, "__name__", "law"))
    for name, value in law.parameters.items():
        if name.endswith("cohesion") and isinstance(value, int | float):
            parts.append(f"{name} = {value / 1e3:.4g} kPa")
        else:
            parts.append(f"{name} = {value}" + "°" * name.endswith("friction_angle"))
    for name, value in body.pores:
        if value is not None:
            numbers = dict.fromkeys(value if isinstance(value, tuple) else [value])
            parts.append(PORES[name].format(" and ".join(f"{each:g}" for each in numbers)))
    return f"{body.name}: {', '.join(parts)}"
