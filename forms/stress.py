"""Stress, strength and power in the cells, from their faces."""

from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .mixture import Mixture
from .momentum import Flow, Frozen, face_pressure, traction, viscous_force
from .operators import FaceTerm
from .strain_rate import as_tensor


class Resistance(NamedTuple):
    """Of the soil in a cell."""

    deviator: Expr  #: as in `strain_rate`
    strength: Expr


def in_soil(geometry: Geometry, soil: Expr, values: Expr, test: Expr) -> Form:
    """Sums over a cell's faces: of their share of `soil`, and of `values` that hold that share.

    All values have the same weights, so a mean stress cannot exceed the mean strength.
    """

    def weighted(face: Face) -> Expr:
        both = face.share(face.gap_P * face.P(test), face.gap_N * face.N(test))
        own = face.own(ufl.as_vector([soil, *values]))
        return (1 - face.boundary.open) * dot(own, both)

    return geometry.over_faces(weighted)


def cauchy(deviator: Expr, effective_pressure: Expr) -> Expr:
    """σ′, with tension positive."""
    return as_tensor(deviator) - effective_pressure * ufl.Identity(3)


def dissipation(geometry: Geometry, v: Expr, stress: FaceTerm, spent: Expr, test: Expr) -> Form:
    """τ : ∇v = div(τ v) − v · div τ, which sums to what the momentum equation loses.

    A cell on a bed also has the heat of its sliding. What is `spent` on swelling is no heat.
    """

    def power(face: Face) -> Expr:
        on_face = face.interpolate(v) if face.interior else face.boundary.velocity
        return dot(traction(face, stress(face)), on_face)

    per_volume = test / geometry.volume
    whole = geometry.divergence(power, per_volume) - viscous_force(geometry, stress, v * per_volume)
    return whole - geometry.over_cells(spent * per_volume)


def external_power(
    geometry: Geometry,
    flow: Flow,
    frozen: Frozen,
    mixture: Mixture,
    c: Expr,
    stress: FaceTerm,
    position: Expr,
    flux: Expr,
    damping: Expr,
    test: Expr,
) -> Form:
    """What soil and water gain from all but their own weight: buoyancy, loads and the sides."""
    v, face, g = flow.velocity, geometry.faces[1], mixture.gravity
    mass = c * mixture.soil_density + mixture.water * (
        mixture.water_excess + mixture.ambient_density
    )
    within = dot(frozen.load - mass * g, v) - damping * v[len(v) - 1] ** 2
    leaving = frozen.mass_flux - mixture.ambient_density * flux
    speed = ufl.conditional(flux < 0, face.boundary.velocity, v)
    carried = leaving * (dot(speed, speed) / 2 - dot(g, position + face.to_centre))
    pushing = dot(traction(face, stress(face)), face.boundary.velocity)
    pushing -= face_pressure(face, flow, frozen) * flux
    at_sides = (pushing - carried) * test * geometry.girth(face.x) * face.measure
    return geometry.over_cells(within * test) + at_sides
