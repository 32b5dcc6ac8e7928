"""The state at t = 0."""

from dgvof.case import Case
from dgvof.fv.region import Region
from dgvof.site.meshing import Site
from dgvof.solver.state import State
from dgvof.solver.water.lake import ponded
from dgvof.solver.water.seepage import Seepage


def first_state(
    case: Case, site: Site, region: Region, seepage: Seepage | None, at_rest: bool
) -> State:
    """With only the fields that the case needs. In a slope `at_rest`, no water flows."""
    given = {"fraction": site.fraction, "parts": site.parts}
    if seepage:
        given |= {"rise": seepage.rise, "head_slope": seepage.slope}
        if not at_rest and (pond := ponded(region.grid, seepage, site.fraction)) is not None:
            given["water"] = pond
    consolidates = any(body.pores.consolidation is not None for body in case.bodies)
    features = {"soils": len(case.bodies) > 1, "groundwater": seepage, "water": "water" in given}
    features["consolidation"] = consolidates and not at_rest
    state = State(region, len(case.bodies), [name for name, has in features.items() if has])
    for name in given.keys() & state.tables.keys():
        table = state.tables[name]
        table[:] = given[name][: len(table)].reshape(table.shape)
    return state
