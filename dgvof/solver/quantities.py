"""How each quantity that a term or a part may name is made, and how a feature changes that.

Given besides are the carried fields, `case`, `site`, `region`, `state`, `laws`, their
`declared` variables, and the user's `force`.
"""

import ufl

from dgvof.forms import conditions, continuity, loads, pores, soils, weights
from dgvof.solver import (
    beds,
    driving,
    evolution,
    flow,
    fraction,
    memory,
    newton,
    rheology,
    sides,
    strata,
    stress,
    surface,
)
from dgvof.solver import loads as given_loads
from dgvof.solver.guess import FirstGuess
from dgvof.solver.linear.system import FlowSystem
from dgvof.solver.parts import Previous
from dgvof.solver.projection import Projection
from dgvof.solver.water import consolidation, lake
from dgvof.solver.water import pores as groundwater
from dgvof.solver.wiring import Recipe

Recipes = dict[str, Recipe]

USUAL: Recipes = {
    # The end of the step, its length, and that of a sub-step of transport.
    "time": lambda region: region.constant(0),
    "dt": lambda region: region.constant(1),
    "substep": lambda region: region.constant(1),
    "previous": Previous,
    # The mesh.
    "sides": sides.Sides,
    "geometry": flow.fitted_geometry,
    "origin": lambda region, site: region.constant(site.domain.origin[: region.dim]),
    "position": lambda geometry, origin: geometry.centre + origin,
    "anchor": lambda sides: sides.anchor,
    "drive": driving.Drive,
    "outflow": lambda drive, radiation: drive.outflow + radiation,
    "ambient_pressure": lambda: 0,
    # What lies where. `top` is the surface of all that is not ambient fluid.
    "strata": strata.strata_of,
    "mixture": strata.mixture_of,
    "surface": surface.of_soil,
    "top": lambda surface: surface,
    "filled": lambda fraction: fraction,
    # What acts on it.
    "seismic": given_loads.seismic,
    "shaking": lambda earthquake: earthquake.acceleration,
    "earthquake": given_loads.Earthquake,
    "surcharge": given_loads.surcharge,
    "loading": flow.loading_of,
    "old_load": lambda previous, loading: previous.of(loading.whole),
    # How it moves. The fluxes are the means over the last step.
    "soil_flux": lambda region: region.on_faces(),
    "soil_fluxes": strata.fluxes_of,
    "mass_flux": soils.mass_flux,
    "wind": fraction.wind,
    "sharp_flux": fraction.geometric_flux,
    "moving_soil": fraction.soil_transport,
    "memories": memory.memories_of,
    "variables": memory.variables_of,
    "first_values": evolution.first_values_of,
    "strain": memory.strain_of,
    # The equations of the flow.
    "old_velocity": lambda previous, velocity: previous.of(velocity),
    "negligible": lambda: weights.NEGLIGIBLE,
    "frozen": flow.frozen_of,
    "fits": flow.fits_of,
    "flow": flow.flow_of,
    "drag": lambda region: region.in_cells(),
    "stiffness": continuity.stiffness,
    "equations": flow.equations_of,
    "tangent": lambda equations, rheology: equations(rheology.response.tangent),
    "system": FlowSystem,
    "guess": FirstGuess,
    "newton": newton.Newton,
    "most_overshoot": lambda: newton.OVERSHOOT,
    "projection": Projection,
    "turnover": fraction.turnover_of,
    "is_liquid": flow.liquid_test,
    # The soil's resistance.
    "reduction": rheology.reduction_of,
    "skin_factor": lambda reduction: reduction.skin,
    "skin_depth": lambda region, case: region.constant(case.safety.least_depth),
    "cell_weight": conditions.cell_weight,
    "material": rheology.material_of,
    "law": rheology.law_of,
    "conditions": rheology.conditions_of,
    "face_state": rheology.face_state_of,
    "strain_rate": rheology.strain_rate_of,
    "pull_share": beds.pull_share,
    "friction": beds.friction_of,
    "rheology": rheology.Rheology,
    "solved": rheology.solved_of,
    "solved_stress": lambda solved: solved.stress,
    "averages": memory.averages_of,
    "cell_state": stress.cell_state_of,
    "resistance": stress.resistance_of,
    "dissipation": stress.dissipation_of,
    "effective_pressure": lambda pressure, pore_pressure: pressure - pore_pressure,
    # No water.
    "radiation": lambda: 0,
    "water": lambda: ufl.zero(),
    "water_flux": lambda: 0,
    "water_load": lambda region: ufl.zero(region.dim),
    "damping": lambda: 0,
    "groundwater": lambda: None,
    "drained": lambda: ufl.zero(),
    "ratios": groundwater.ratios_of,
    "overburden": groundwater.overburden_of,
    "pore_pressure": lambda drained: drained,
}
QUICK: Recipes = {"sharp_flux": fraction.quick_flux}
GROUNDWATER: Recipes = {"groundwater": groundwater.groundwater_of, "drained": pores.still_pressure}
FALLING_GROUNDWATER: Recipes = {"column": groundwater.column_of, "drained": pores.fallen_pressure}
CONSOLIDATION: Recipes = {
    "ratios": groundwater.carried_ratios,
    "soil_column": consolidation.column_of,
}
LAKE: Recipes = {
    "filled": lake.filled_of,
    "top": surface.of_water,
    "water_flux": lambda region: region.on_faces(),
    "water_load": loads.water_load,
    "surge": lake.surge_of,
}
SPONGES: Recipes = {
    "sponges": lake.Sponges,
    "radiation": lambda sponges: sponges.outflow,
    "damping": lambda sponges: sponges.damping,
}
TRIAL: Recipes = {
    "most_overshoot": lambda: newton.TRIAL_OVERSHOOT,
    "effective_pressure": lambda pressure, pore_pressure, drained: (
        pressure + drained - pore_pressure
    ),
}
CONFINED: Recipes = {
    "ambient_pressure": lambda region, sides: region.constant(sides.least_pressure)
}
