"""Glass beads in a viscous liquid, as Pailha's and Rondon's experiments have them."""

from typing import Any

from dgvof.case.schema import STANDARD_GRAVITY

GLASS = 2500
#: Fitted to Pailha's layer: its greatest suction gives μ_s, and its final speed J₀.
FRICTION = {"law": "mu_j", "mu_s": 0.41, "delta_mu": 0.355, "j0": 0.003}
#: Fitted to that layer's delays: the permeability over Kozeny and Carman's. None was measured.
PERMEABILITY = 0.45
SOURCE = "github.com/SedFoam/sedfoam, tutorials/Py/DATA"


def beads(
    packing: float, diameter: float, liquid: dict[str, float], modulus: float
) -> dict[str, Any]:
    """The soil's table, but for its dilatancy."""
    mobility = (
        PERMEABILITY * (1 - packing) ** 3 * diameter**2 / (150 * packing**2) / liquid["viscosity"]
    )
    weight = liquid["density"] * STANDARD_GRAVITY
    return {
        **FRICTION,
        "density": liquid["density"] + packing * (GLASS - liquid["density"]),
        "fluid_viscosity": liquid["viscosity"],
        "packing": packing,
        "pores": {"permeability": mobility * weight, "consolidation": mobility * modulus},
    }
