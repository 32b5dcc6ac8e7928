"""The soil that crosses a face, as the plane in the upwind cell moves with the flow."""

from collections.abc import Callable
from typing import NamedTuple

import ufl
from ufl import Form, dot
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import clip, norm, positive
from .surface import Apertures, Plane, face_depth, is_mixed


class Advance(NamedTuple):
    """What moves a cell's plane."""

    rate: Expr  #: at which the volume below it grows
    area: Expr  #: the vector area of its cut
    supply: Expr  #: the soil that the upwind cells would send, were they evenly mixed
    outflow: Expr
    bed: Expr  #: the area of wall that its soil covers
    company: Expr  #: Σ c v over its neighbours, along its own v, times its speed


def advance(
    geometry: Geometry, c: Expr, v: Expr, apertures: Apertures, flux: Expr, test: Advance
) -> Form:
    """What enters the soil's part through the faces must leave through the cut; so for the air."""
    rounded = ufl.conditional(c > 0.5, 1, 0)

    def term(face: Face) -> Expr:
        through = face.own(flux)
        forward, backward = positive(through), positive(-through)
        of_P = face.P(rounded) - face.own(apertures.share_P)
        of_N = face.own(apertures.share_N) - face.N(rounded)
        to_P = of_P * (through * face.P(test.rate) + dot(face.n, face.P(test.area)))
        to_N = of_N * (through * face.N(test.rate) + dot(face.n, face.N(test.area)))
        to_P += forward * face.P(test.outflow) + backward * face.N(c) * face.P(test.supply)
        to_P += face.boundary.closed * face.own(apertures.share_P) * face.P(test.bed)
        to_N += backward * face.N(test.outflow) + forward * face.P(c) * face.N(test.supply)
        return face.share(to_P, to_N)

    inner = geometry.faces[0]
    both = inner.N(c) * inner.P(test.company) + inner.P(c) * inner.N(test.company)
    company = dot(inner.P(v), inner.N(v)) * both / inner.own(geometry.area)
    return geometry.over_faces(term) + company * inner.measure


def swept_share(
    face: Face, flux: Expr, c: Expr, plane: Plane, advance: Advance, dt: Expr, amended: Callable
) -> Expr:
    """The mean aperture of a face while the upwind cell's plane advances for Δt.

    Closures may have it `amended`. They are told how far the face lies `beside` that plane.
    """

    def upwind(of_P: Expr, of_N: Expr) -> Expr:
        return ufl.conditional(flux > 0, of_P, of_N) if face.interior else of_P

    def upwinded(field: Expr) -> Expr:
        return upwind(face.P(field), face.N(field))

    normal, least = upwinded(plane.normal), 1e-6 * face.gap
    to_face = upwind(face.to_centre, -face.r_N)
    lift = dot(normal, upwinded(plane.point) - to_face)
    lifted = dt * upwinded(advance.rate) / (norm(upwinded(advance.area)) + 1e-300)
    lifted = ufl.conditional(abs(lifted) > least, lifted, least)
    swept = (face_depth(face, normal, lift + lifted) - face_depth(face, normal, lift)) / lifted

    beside = 1 - clip(dot(normal, to_face) / upwinded(plane.reach + 1e-300))
    swept = amended(swept, c=c, advance=advance, upwinded=upwinded, beside=beside)
    return ufl.conditional(is_mixed(upwinded(c)), clip(swept), upwinded(c))
