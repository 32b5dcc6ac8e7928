"""Numbers that were surely meant in kilopascals or kilonewtons."""

import math

from mpi4py import MPI

from dgvof.case import Case
from dgvof.runtime.notices import notice
from dgvof.site.meshing import Site

#: No strength or load is as many kPa, and none that matters is so small a share of γH.
MOST_KPA, NEGLIGIBLE = 500, 2e-3
#: The unit weights of soils, in kN/m³.
USUAL_WEIGHTS = 8, 35


def notice_odd_units(case: Case, site: Site, comm: MPI.Comm) -> None:
    gravity, odd = math.hypot(*case.gravity_in(site.extent.shape[1])), []
    weights = [body.soil.density * gravity for body in case.bodies]
    least = min(MOST_KPA, NEGLIGIBLE * max(weights) * (site.extent[1, -1] - site.extent[0, -1]))
    for body, weight in zip(case.bodies, weights, strict=True):
        if USUAL_WEIGHTS[0] < weight < USUAL_WEIGHTS[1] and case.was_bare(
            f"{body.key}.unit_weight"
        ):
            odd.append((f"{body.key}.unit_weight", weight, "N/m³", "kN/m3"))
        for name, value in body.soil.parameters.items():
            is_small = (
                name.endswith("cohesion") and isinstance(value, int | float) and 0 < value < least
            )
            if is_small and case.was_bare(f"{body.key}.{name}"):
                odd.append((f"{body.key}.{name}", value, "Pa", "kPa"))
    for strip in (case.loads.surcharge or ()) if case.loads else ():
        if 0 < max(strip.pressure) < least:
            odd.append(("loads.surcharge", max(strip.pressure), "Pa", "kPa"))
    for key, value, unit, meant in odd:
        advice = f'If you mean {meant}, write "{value:.6g} {meant}"'
        notice(f"{case.source}: {key}: {value:.6g} {unit} is next to nothing here. {advice}.", comm)
