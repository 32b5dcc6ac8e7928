"""A clay that shearing breaks down and rest rebuilds, after Coussot et al. (2002)."""

from ufl.core.expr import Expr

import dgvof


def ageing(state: dgvof.State, *, rest_time: Expr, breakdown: Expr) -> Expr:
    return 1 / rest_time - breakdown * state.shear_rate * state.structure


def first_structure(state: dgvof.State, *, age: Expr) -> Expr:
    return age


@dgvof.evolves("structure", rate=ageing, initial=first_structure)
def thixotropic(state: dgvof.State, *, viscosity: Expr, exponent: Expr) -> Expr:
    return viscosity * (1 + state.structure**exponent) * state.shear_rate
