"""Fraction and displacement by the paper's procedure: implicit upwind, and deferred corrections."""

from ufl import Form, inner
from ufl.core.expr import Expr

from . import fluxes
from .geometry import Face, Geometry
from .operators import positive


def advection(geometry: Geometry, flux: Expr, field: Expr, test: Expr) -> Form:
    """Σ flux (field_f − field_P) A, with the paper's blend of upwind and central face values."""

    def term(face: Face) -> Expr:
        carried = fluxes.blended(face, face.own(flux), field)
        leaving = inner(carried - face.P(field), face.P(test))
        return face.own(flux) * face.share(leaving, -inner(carried - face.N(field), face.N(test)))

    return geometry.over_faces(term)


def inflow(geometry: Geometry, flux: Expr, field: Expr, test: Expr) -> Form:
    """The upwind part of `advection`: Σ max(−flux, 0) (field_P − field_N) A."""

    def term(face: Face) -> Expr:
        excess = -face.jump(field) if face.interior else field
        forward, backward = positive(face.own(flux)), positive(-face.own(flux))
        return excess * face.share(backward * face.P(test), -forward * face.N(test))

    return geometry.over_faces(term)


def implicit_part(geometry: Geometry, flux: Expr, dt: Expr, change: Expr, test: Expr) -> Form:
    """The matrix of both equations."""
    return geometry.over_cells(change / dt * test) + inflow(geometry, flux, change, test)


def fraction_residual(
    geometry: Geometry, flux: Expr, c: Expr, gradient: Expr, old_c: Expr, dt: Expr, test: Expr
) -> Form:
    """∂c/∂t + div(c v), by QUICK. Nothing keeps c between 0 and 1."""
    return geometry.over_cells((c - old_c) / dt * test) + geometry.divergence(
        lambda face: face.own(flux) * fluxes.quick(face, face.own(flux), c, gradient), test
    )


def memory_residual(
    geometry: Geometry,
    soil_flux: Expr,
    memory: Expr,
    old_memory: Expr,
    c: Expr,
    rates: Expr,
    dt: Expr,
    test: Expr,
) -> Form:
    """∂u/∂t + c (v·∇)u − c v. The `rates` are v, then γ̇ for the plastic strain, and so on."""
    change = (memory - old_memory) / dt - c * rates
    return geometry.over_cells(inner(change, test)) + advection(geometry, soil_flux, memory, test)
