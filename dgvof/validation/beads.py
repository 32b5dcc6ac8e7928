"""Glass beads in a viscous liquid, with the values that SedFoam's tutorials fit to them."""

from typing import Any

import ufl
from ufl.core.expr import Expr

from dgvof.case.schema import STANDARD_GRAVITY
from dgvof.forms.laws import State

GLASS = 2500
FRICTION = {"law": "mu_j", "mu_s": 0.41, "delta_mu": 0.355, "j0": 0.003}


def towards_equilibrium(
    state: State, *, factor: Expr, critical_packing: Expr, fluid_viscosity: Expr
) -> Expr:
    """tan ψ = K (φ − φ_c / (1 + √J)): faster shear leaves a looser packing."""
    viscous_number = fluid_viscosity * state.shear_rate / (state.pressure + 1e-3)
    return factor * (state.packing - critical_packing / (1 + ufl.sqrt(viscous_number)))


def beads(
    packing: float, diameter: float, liquid: dict[str, float], modulus: float, **keys: Any
) -> dict[str, Any]:
    """The soil's table. Its permeability is Kozeny and Carman's."""
    mobility = (1 - packing) ** 3 * diameter**2 / (150 * packing**2) / liquid["viscosity"]
    weight = liquid["density"] * STANDARD_GRAVITY
    return {
        **FRICTION,
        "density": liquid["density"] + packing * (GLASS - liquid["density"]),
        "fluid_viscosity": liquid["viscosity"],
        "min_viscosity": (1 + 2.5 * packing) * liquid["viscosity"],
        "packing": packing,
        "dilatancy": towards_equilibrium,
        "pores": {"permeability": mobility * weight, "consolidation": mobility * modulus},
    } | keys
