"""Continuity, div v = 0, with Rhie-Chow face fluxes, and the pressure correction."""

import ufl
from ufl import Form, dot, skew
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .momentum import Flow, Frozen, pressure_drop
from .operators import clip

#: With less, the velocity converges slowly on tetrahedra; with more, it oscillates.
MOST_SKEW = 0.45
#: Soil starts to count as rigid where its stiffness is this many times its inertia.
RIGID = 1000


def face_flux(face: Face, flow: Flow, frozen: Frozen, stiffness: Expr, sharp: bool = True) -> Expr:
    """The normal velocity on a face. `stiffness` is the momentum equation's diagonal.

    The Rhie-Chow term is the face's own pressure drop less the one that its cells feel. Without it
    a chequerboard pressure would push no cell, and so could grow unchecked. The paper's procedure
    has no `sharp` surface.
    """
    say, density = frozen.weights.say, face.own(frozen.weights.density)
    v = face.blend(flow.velocity, say)
    gradient = face.blend(flow.gradient, frozen.straining.say if sharp else say)
    if face.interior:
        v += dot(gradient, face.skewness_up_to(MOST_SKEW))
    if face.interior and sharp:
        # Without this, a rigid body could not turn in sheared cells. In a flow it would grow waves.
        rigid = clip(frozen.dt * face.mean(stiffness) / (RIGID * density) - 1)
        v += rigid * (face.gap_P / face.gap - face.own(say)) * dot(skew(gradient), face.d)
    felt = density * dot(face.blend(flow.acceleration, say), face.d)
    unfelt = pressure_drop(face, flow.pressure, frozen) - felt
    # Beyond the rim lies air, which gives way however firmly the soil grips the last cell.
    resistance = face.mean(stiffness)
    if not face.interior:
        resistance = ufl.conditional(face.boundary.rim > 0, density / frozen.dt, resistance)
    rhie_chow = unfelt / (face.gap * resistance)
    return (1 - face.boundary.closed) * (dot(v, face.n) + rhie_chow) + face.boundary.outflow


def residual(
    geometry: Geometry, flow: Flow, frozen: Frozen, stiffness: Expr, anchor: Expr, test: Expr
) -> Form:
    outflow = geometry.divergence(lambda face: face_flux(face, flow, frozen, stiffness), test)
    return outflow + leak(geometry, flow.pressure, stiffness, anchor, test)


def flux_correction(face: Face, correction: Expr, stiffness: Expr) -> Expr:
    """The flux that a correction to the pressure drives through a face."""
    drop = pressure_drop(face, correction)
    return drop / (face.gap * face.mean(stiffness))


def poisson(
    geometry: Geometry, correction: Expr, stiffness: Expr, anchor: Expr, test: Expr
) -> Form:
    """The outflow that a correction to the pressure causes."""
    outflow = geometry.divergence(lambda face: flux_correction(face, correction, stiffness), test)
    return outflow + leak(geometry, correction, stiffness, anchor, test)


def leak(geometry: Geometry, p: Expr, stiffness: Expr, anchor: Expr, test: Expr) -> Form:
    """Fix the pressure's level in a closed box, where `anchor` is 1 in a single cell.

    The outflows of all cells sum to zero, so nothing leaks and the pressure there must be zero.
    """
    return geometry.over_cells(anchor * p / (stiffness * geometry.size**2) * test)
