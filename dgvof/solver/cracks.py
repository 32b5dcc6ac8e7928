"""The soils' limits in tension, and how far they have cracked."""

from functools import partial

import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms import cracks as forms
from dgvof.forms.cracks import Tension
from dgvof.forms.memory import on_face
from dgvof.forms.operators import FaceTerm
from dgvof.forms.soils import Strata
from dgvof.fv import derived
from dgvof.fv.assembly import Pointwise
from dgvof.fv.fields import Constant, Field
from dgvof.fv.region import Region
from dgvof.solver.parts import Attempt, Part
from dgvof.solver.rheology import Reduction
from dgvof.solver.wiring import Terms


def tension_of(
    case: Case,
    region: Region,
    strata: Strata,
    reduction: Reduction,
    crack_strain: Field,
    crack_viscosity: Expr,
) -> Tension:
    """In the cells. A trial of stability divides it as it does the shear strength."""
    given = [body.soil.mechanics.tensile_strength for body in case.bodies]
    strengths = region.constant([each or 0 for each in given])
    has_one = region.constant([each is not None for each in given])
    found = forms.tension(
        strata, strengths, has_one, reduction.soils, crack_strain, crack_viscosity
    )
    return derived.in_cells(region, found)


def face_tension_of(region: Region, tension: Tension, fraction: Field) -> Tension:
    return derived.across_faces(
        region, lambda face: Tension(*(on_face(face, fraction, each) for each in tension))
    )


def open_air_of(
    region: Region, fraction: Field, old_pressure: Field, cell_weight: FaceTerm
) -> Field:
    form = partial(forms.open_air, region.geometry, fraction, old_pressure, cell_weight)
    return derived.summed(region, 1, form)


def most_closing_of(region: Region, fraction: Field, voids: Terms, longest_step: Constant) -> Field:
    closable = sum(voids.each(), ufl.zero())
    return derived.in_cells(region, forms.most_closing(fraction, closable, longest_step))


class CrackStep(Part):
    """Adds to the soil's crack strain what the fraction's step has opened or closed."""

    title = "Expansion"

    def __init__(
        self, region: Region, crack_strain: Field, opening_rate: Expr, dt: Constant
    ) -> None:
        self._add = Pointwise(region, crack_strain, forms.cracked(crack_strain, opening_rate, dt))

    def __call__(self, attempt: Attempt) -> None:
        self._add()
