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


def unfelt_drop(face: Face, flow: Flow, frozen: Frozen) -> Expr:
    """The face's own drop in pressure, less the one that its cells feel."""
    density, of_N = face.own(frozen.weights.density), frozen.weights.of_N
    felt = density * dot(face.blend(flow.acceleration, of_N), face.d)
    return pressure_drop(face, flow.pressure, frozen) - felt - face.own(frozen.elastic_drop)


def face_flux(face: Face, flow: Flow, frozen: Frozen, stiffness: Expr, sharp: bool = True) -> Expr:
    """The normal velocity on a face. `stiffness` is the momentum equation's diagonal.

    Rhie and Chow's term lets the `unfelt_drop` drive a flux. Without it a chequerboard pressure
    would push no cell, and so could grow unchecked. The paper's procedure has no `sharp` surface.
    """
    of_N, density = frozen.weights.of_N, face.own(frozen.weights.density)
    v = face.blend(flow.velocity, of_N)
    gradient = face.blend(flow.gradient, frozen.straining.of_N if sharp else of_N)
    if face.interior:
        v += dot(gradient, face.skewness_up_to(MOST_SKEW))
    else:
        v += face.boundary.pressed * dot(gradient, face.to_centre)
    if face.interior and sharp:
        # Without this, a rigid body could not turn in sheared cells. In a flow it would grow waves.
        rigid = clip(frozen.dt * face.mean(stiffness) / (RIGID * density) - 1)
        v += rigid * (face.gap_P / face.gap - face.own(of_N)) * dot(skew(gradient), face.d)
    # Beyond the rim lies air, which gives way however firmly the soil grips the last cell.
    resistance = face.mean(stiffness)
    if not face.interior:
        resistance = ufl.conditional(face.boundary.rim > 0, density / frozen.dt, resistance)
    rhie_chow = unfelt_drop(face, flow, frozen) / (face.gap * resistance)
    if not face.interior:
        # On a loaded surface the soil's stress balances the drop in pressure: it drives nothing.
        rhie_chow *= frozen.straining.trust_P
    flux = dot(v, face.n) + rhie_chow
    return flux if face.interior else (1 - face.boundary.closed) * flux + frozen.outflow


def outflow(test: Expr, geometry: Geometry, flow: Flow, frozen: Frozen, stiffness: Expr) -> Form:
    """div v, with Rhie and Chow's face fluxes."""
    return geometry.divergence(lambda face: face_flux(face, flow, frozen, stiffness), test)


def datum(test: Expr, geometry: Geometry, pressure: Expr, stiffness: Expr, anchor: Expr) -> Form:
    """Fixes the level of the pressure in a closed box.

    `anchor` is 1 in a single cell, which would leak. But the outflows of all cells sum to zero, so
    the pressure there must be zero.
    """
    return geometry.over_cells(anchor * pressure / (stiffness * geometry.size**2) * test)


def stiffness(frozen: Frozen, drag: Expr) -> Expr:
    """The diagonal of the momentum equation, per volume."""
    return frozen.density / frozen.dt + drag


def flux_correction(face: Face, correction: Expr, stiffness: Expr) -> Expr:
    """The flux that a correction to the pressure drives through a face."""
    drop = pressure_drop(face, correction)
    return drop / (face.gap * face.mean(stiffness))


def surplus(geometry: Geometry, flux: Expr, expansion: Expr, test: Expr) -> Form:
    """What leaves each cell beyond its `expansion`."""
    leaving = geometry.divergence(lambda face: face.own(flux), test)
    return leaving - geometry.over_cells(expansion * test)


def poisson(
    geometry: Geometry, correction: Expr, stiffness: Expr, anchor: Expr, test: Expr
) -> Form:
    """The outflow that a correction to the pressure causes."""
    driven = geometry.divergence(lambda face: flux_correction(face, correction, stiffness), test)
    return driven + datum(test, geometry, correction, stiffness, anchor)


def projected(
    flow: Flow, frozen: Frozen, stiffness: Expr, impulse: Expr, change: Expr
) -> tuple[Expr, Expr]:
    """Velocity and pressure, after an `impulse` that would `change` an inviscid velocity so.

    Stiff soil would answer a tiny change of its velocity with a huge stress. So a cell takes the
    correction only as far as its stiffness is inertia.
    """
    share = frozen.density / (frozen.dt * stiffness)
    return flow.velocity + share * change, flow.pressure + share * impulse / frozen.dt
