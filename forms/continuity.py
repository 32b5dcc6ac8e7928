"""Continuity, div v = 0, with Rhie-Chow face fluxes, and the pressure correction."""

from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .momentum import Flow, Frozen, face_density, pressure_drop

#: With less, the velocity converges slowly on tetrahedra; with more, it oscillates.
MOST_SKEW = 0.45


def face_flux(face: Face, flow: Flow, frozen: Frozen, stiffness: Expr) -> Expr:
    """The normal velocity on a face. `stiffness` is the momentum equation's diagonal.

    The Rhie-Chow term is the face's own pressure drop less the one that its cells feel. Without it
    a chequerboard pressure would push no cell, and so could grow unchecked.
    """
    rho = frozen.density
    v = face.by_mass(flow.velocity, rho)
    if face.interior:
        v += dot(face.by_mass(flow.gradient, rho), face.skewness_up_to(MOST_SKEW))
    felt = face_density(face, rho) * dot(face.by_mass(flow.acceleration, rho), face.d)
    unfelt = pressure_drop(face, flow.pressure, frozen.load) - felt
    rhie_chow = unfelt / (face.gap * face.mean(stiffness))
    return (1 - face.boundary.closed) * (dot(v, face.n) + rhie_chow)


def residual(
    geometry: Geometry, flow: Flow, frozen: Frozen, stiffness: Expr, anchor: Expr, test: Expr
) -> Form:
    outflow = geometry.divergence(lambda face: face_flux(face, flow, frozen, stiffness), test)
    return outflow + leak(geometry, flow.pressure, stiffness, anchor, test)


def flux_correction(face: Face, correction: Expr, stiffness: Expr) -> Expr:
    """The flux that a correction to the pressure drives through a face."""
    drop = pressure_drop(face, correction, 0 * face.geometry.centre)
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
