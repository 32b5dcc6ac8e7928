"""The friction on the sides along which the soil slides."""

from collections import Counter

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.forms import beds, viscosity
from dgvof.forms.beds import Bed, Friction
from dgvof.forms.conditions import Conditions, Material
from dgvof.forms.geometry import Face
from dgvof.forms.laws import Law
from dgvof.forms.mixture import Mixture
from dgvof.forms.momentum import Frozen
from dgvof.forms.operators import norm
from dgvof.forms.surface import LEAST_APERTURE, Surface
from dgvof.fv import derived
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.solver.rheology import Reduction
from dgvof.solver.sides import Sides
from dgvof.solver.wiring import Terms

#: A pull below this share of all the push is not worth the search for bodies.
NEGLIGIBLE = 1e-3


def friction_of(
    region: Region,
    sides: Sides,
    origin: Expr,
    mixture: Mixture,
    frozen: Frozen,
    conditions: Conditions,
    bed_pressure: Terms,
    strain_rate: Field,
    reduction: Reduction,
) -> Friction:
    if not sides.beds:
        return Friction(*[ufl.zero()] * len(Friction._fields))
    pressure, gravity = bed_pressure.applied_to(conditions.pressure), norm(mixture.gravity)

    def on(face: Face) -> Friction:
        def stress(speed: Expr) -> Expr:
            bed = Bed(pressure, speed, mixture.soil_density, face.x + origin, gravity)
            return sum(ufl.conditional(holds, law(bed), 0) for holds, law in sides.beds)

        lever = face.gap / frozen.straining.nearness
        return beds.friction(stress, viscosity.shear_rate(strain_rate), lever, reduction.beds)

    return derived.across_faces(region, on, interior=False)


def pull_share(
    region: Region,
    sides: Sides,
    origin: Expr,
    mixture: Mixture,
    surface: Surface,
    law: Law,
    material: Material,
    conditions: Conditions,
    dual: Field,
) -> Field:
    """On each face of a bed: the pull over the push, each summed under that body of soil."""
    geometry, share, apertures = region.geometry, region.on_faces(), surface.apertures
    at_rest = viscosity.state_of(
        conditions, material, mixture.greatest_density, geometry.x + origin, 0 * dual
    )
    contact = viscosity.contact(law, at_rest, conditions)
    stresses = derived.across_faces(region, lambda face: contact, interior=False)

    def update() -> None:
        layout, outer = region.layout, region.layout.outer
        area = geometry.boundary.bed.array[outer] * region.areas(outer)
        push, pull = (area * stress.array[outer] for stress in stresses)
        share.set(0)
        all_pull, all_push = region.total(pull.sum(), push.sum())
        if all_pull <= NEGLIGIBLE * all_push:
            return
        joined = np.minimum(apertures.share_P.array, apertures.share_N.array) > LEAST_APERTURE
        bodies, faces = layout.components(joined), np.flatnonzero(push + pull)
        contacts = bodies[layout.faces[outer, 0]] * len(sides.names) + layout.side
        keys, member = np.unique(contacts[faces], return_inverse=True)

        def summed(forces: np.ndarray) -> np.ndarray:
            own = Counter(dict(zip(keys, np.bincount(member, forces[faces]), strict=True)))
            whole = region.comm.allreduce(own)
            return np.array([whole[key] for key in keys])

        share.edit()[outer][faces] = (summed(pull) / (summed(push) + 1e-100))[member]

    region.derive(update, [*stresses, *apertures], share)
    return share
