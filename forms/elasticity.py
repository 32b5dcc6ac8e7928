"""Elasticity below the strength: dτ/dt = G (s − s_plastic), with Jaumann's rate.

The stress acts on faces, but only cells can carry and turn it. So a face has the stress of its
cells, plus a `detail` of its own. That fades as the soil passes on, and at rest stays as it is.

Euler's implicit rule would damp every vibration. So the stress lags the strain by `lag` of its last
increment. With a lag of 1 that is Houbolt's (1950) rule, which is of second order.
"""

from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .conditions import Material
from .continuity import unfelt_drop
from .geometry import Face, Geometry
from .memory import SLIVER, on_face
from .momentum import Flow, Frozen
from .operators import FaceTerm, clip, norm, positive
from .strain_rate import as_tensor, from_tensor
from .viscosity import LEAST_RATE, Solved, Strength, Trial, shear_rate

#: A step that takes this many radians of the slowest vibration does not resolve it, and has no lag.
UNRESOLVED = 0.5
#: Stiffness over inertia in a round of relaxation. More would take fewer rounds, but harder ones.
STIFFNESS = 4


class Kept(NamedTuple):
    """What a face keeps of its own. The stresses are those of a unit of soil."""

    detail: Expr
    owed: Expr  #: the stress that the lag has held back
    drop: Expr  #: the `elastic_drop`


def elastic_step(dt: Expr, frozen: Frozen, frequency: Expr, relaxing: Expr) -> Expr:
    """The Δt that the stress sees. In a round of `relaxing` it is so long that it has no lag."""
    stiffened = ufl.max_value(STIFFNESS / (frequency * frozen.dt), 1) / frequency
    return ufl.conditional(relaxing > 0, stiffened, dt)


def lag(elastic_step: Expr, frequency: Expr) -> Expr:
    """Where steps are too long for a vibration, a lag would only let the soil overshoot."""
    return positive(1 - frequency * elastic_step / UNRESOLVED)


def rotated(stress: Expr, gradient: Expr, dt: Expr) -> Expr:
    """Turned with the spin of a velocity gradient, by Hughes and Winget's (1980) exact rotation."""
    dim, identity = len(gradient[0, :]), ufl.Identity(3)
    spin = ufl.skew(gradient)
    half = ufl.as_matrix(
        [[dt / 2 * spin[i, j] if max(i, j) < dim else 0 for j in range(3)] for i in range(3)]
    )
    rotation = identity + 2 * (half + half * half) / (1 + ufl.inner(half, half) / 2)
    return from_tensor(rotation * as_tensor(stress) * rotation.T, len(stress))


def from_cells(face: Face, c: Expr, stress: Expr, gradient: Expr) -> Expr:
    """The cells' stress on a face. To a side it is extrapolated, or the detail would be large."""
    return on_face(face, c, stress) if face.interior else stress + gradient * face.to_centre


def remaining(
    face: Face, kept: Kept, c: Expr, old_c: Expr, bearing: Expr, old_bearing: Expr, path: Expr
) -> Kept:
    """After the soil has moved by `path`. What arrived adds no force, and what left bears none."""
    staying = clip(1 - norm(face.mean(c * path)) / (face.mean(c * face.geometry.size) + 1e-30))
    not_new = staying * clip(face.own(old_bearing) / (face.own(bearing) + 1e-30))
    not_gone = staying * clip(face.mean(c) / (face.mean(positive(old_c)) + 1e-30))
    detail, owed, drop = map(face.own, kept)
    return Kept(not_new * detail, not_new * owed, not_gone * drop)


def trial(
    brought: Expr, kept: Kept, bearing: Expr, compliance: Expr, elastic_step: Expr, lag: Expr
) -> Trial:
    """The elastic predictor, τ + G Δt s. The cells have `brought` τ, and `compliance` is 1 / G."""
    rate = compliance / elastic_step * ((1 + lag) * (brought + kept.detail) + kept.owed)
    return Trial(rate, (1 + lag) * compliance / (elastic_step * (bearing + 1e-30)))


def first_plastic_rate(at_rest: Strength, s: Expr, trial: Trial) -> Expr:
    """That of a soil whose strength does not change with its rate."""
    return positive(shear_rate(s + trial.rate) - trial.compliance * at_rest.value) + LEAST_RATE


def next_plastic_rate(rate: Expr, tau: Strength, first: Expr, s: Expr, trial: Trial) -> Expr:
    """Towards γ̇ + τ_y(γ̇) / (G Δt) = |S|: Newton's step in logarithms, which suits power laws."""
    whole, C = shear_rate(s + trial.rate), trial.compliance
    now = ufl.max_value(rate + C * tau.value - (whole - first), 1e-3 * rate)
    power = ufl.max_value(rate * (1 + C * tau.by_rate) / now, 0.1)
    better = ufl.min_value(rate * ufl.exp(ufl.ln(first / now) / power), whole)
    return ufl.conditional(first > 1e-12 * whole + LEAST_RATE, better + LEAST_RATE, LEAST_RATE)


def soil_viscosity(solved: Solved, material: Material, is_bed: Expr) -> Expr:
    """τ_y / r."""
    return positive(solved.viscosity - (1 - is_bed) * material.viscosity)


def reached(solved: Solved, viscosity: Expr, bearing: Expr) -> Expr:
    """The stress of a unit of soil after the step. `viscosity` is the soil's."""
    return (viscosity * solved.rate + solved.prestress) / (bearing + 1e-30)


def taken_up(c: Expr, mean_increment: Expr) -> Expr:
    """By a cell. A sliver is sheared by the wind, and must not hand that stress to the soil."""
    return clip(c / SLIVER) * mean_increment


def next_drop(face: Face, flow: Flow, frozen: Frozen, stiffness: Expr, drags: Expr) -> Expr:
    """Rhie and Chow's flux strains the soil too, until that bears the drop which drives it.

    Else elastic soil at rest would leak for ever. `drags` are those of the soil's viscosity, and
    of its elastic part.
    """
    whole, elastic = face.mean(drags)
    taken = clip(whole / face.mean(stiffness)) * unfelt_drop(face, flow, frozen)
    return elastic / (whole + 1e-300) * (face.own(frozen.elastic_drop) + taken)


def energies(
    geometry: Geometry, stress: Expr, owed: Expr, bearing: Expr, compliance: Expr, test: Expr
) -> Form:
    """J₂ / 2G in a cell, from its faces; and what that gains with half of the stress `owed`."""
    stored = ufl.as_vector([dot(stress, stress), dot(stress, owed)])
    stored *= bearing * compliance / (2 * geometry.dim)

    def part(face: Face) -> Expr:
        both = face.share(face.gap_P * face.P(test), face.gap_N * face.N(test))
        return (1 - face.boundary.open + face.boundary.pressed) * dot(face.own(stored), both)

    return geometry.over_faces(part)


def dissipating_stress(solved: Solved, material: Material, geometry: Geometry) -> FaceTerm:
    """The viscous stress, and the soil's as far as its strain rate is plastic."""
    mu = soil_viscosity(solved, material, geometry.boundary.bed)
    elastic = 1 - clip(solved.plastic_rate / shear_rate(solved.rate))
    stored = elastic * (mu * solved.rate + solved.prestress)
    return lambda face: solved.stress(face) - face.own(stored)
