"""The soil's volume fraction: ∂c/∂t + div(c v) = 0, by Zalesak's flux-corrected transport.

An explicit upwind step is bounded but smears. The flux that would make it sharp is added as far as
every cell can take it without leaving 0 ≤ c ≤ 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import ufl
from ufl import Form
from ufl.core.expr import Expr

from . import fluxes
from .geometry import Face, Geometry
from .operators import clip, norm, positive
from .surface import Plane, Surface
from .sweeping import Advance, swept_share

#: Soil with no more than this aperture, or this fraction, is a film. It drifts with the air long
#: after the rest has stopped, and would halve the time step.
FILM = 0.05, 1e-3


class SoilFlux(NamedTuple):
    """The two parts of the soil's flux through a face."""

    upwind: Expr
    sharpening: Expr


class Budget(NamedTuple):
    """The rates at which those parts change a cell's fraction."""

    upwind: Expr
    gain: Expr  #: by sharpening, unlimited
    loss: Expr


def soil_flux(face: Face, flux: Expr, c: Expr, sharp: Expr, entering: Expr = 0) -> SoilFlux:
    """Split a `sharp` flux of soil, so that the part beyond upwind can be limited.

    Of what comes in from outside, it has the share `entering`.
    """
    low, passes = flux * fluxes.upwind(face, flux, c), 1 - face.boundary.rim
    return SoilFlux(passes * low + ufl.min_value(flux, 0) * entering, passes * (sharp - low))


def swept(
    face: Face, flux: Expr, c: Expr, plane: Plane, advance: Advance, dt: Expr, amended: Callable
) -> Expr:
    """The soil that lies below the upwind cell's plane. What enters from outside has none."""
    leaving = (
        flux
        if face.interior
        else ufl.conditional(face.boundary.absorbing > 0, flux, positive(flux))
    )
    return leaving * swept_share(face, flux, c, plane, advance, dt, amended)


def within(part: Expr, whole: Expr) -> Expr:
    """A flux that is part of another runs the same way, and is no larger."""
    return clip(part, ufl.min_value(whole, 0), ufl.max_value(whole, 0))


def water_share(c: Expr, water: Expr, pressure_head: Expr) -> Expr:
    """Of what is not soil. Where soil leaves no room, it is water below the water table."""
    return clip((water + ufl.conditional(pressure_head > 0, 1e-9, 0)) / (positive(1 - c) + 1e-9))


def wind(v: Expr, gravity: Expr, height: Expr) -> Expr:
    """The speed over √(g h), which is about that of a fall through this height."""
    return norm(v) / ufl.sqrt(norm(gravity) * height + 1e-300)


def quick(face: Face, flux: Expr, c: Expr, gradient: Expr, dt: Expr) -> Expr:
    """QUICK, centred in time, with compression of the surface."""
    low = fluxes.upwind(face, flux, c)
    if not face.interior:
        return flux * low
    centred = positive(1 - abs(flux) * dt / face.gap)
    value = low + centred * (fluxes.quick(face, flux, c, gradient) - low)
    return flux * value + fluxes.compression(face, flux, c, gradient)


def budget(geometry: Geometry, parts: SoilFlux, source: Expr, test: Budget) -> Form:
    """∂c/∂t = −div(c v) + source, of the fraction c."""

    def exchange(face: Face) -> Expr:
        upwind, gain, loss = (w / geometry.volume for w in test)
        forward = positive(face.own(parts.sharpening))
        backward = positive(-face.own(parts.sharpening))
        return -face.own(parts.upwind) * face.outward(upwind) + face.share(
            forward * face.P(loss) + backward * face.P(gain),
            forward * face.N(gain) + backward * face.N(loss),
        )

    gained = geometry.over_cells(source * test.upwind / geometry.volume)
    return geometry.over_faces(exchange) + gained


def room(opening_rate: Expr, dt: Expr) -> Expr:
    """How full a cell may be made. A crack that closes needs air to give up in every sub-step."""
    return 1 + 2 * dt * ufl.min_value(opening_rate, 0)


def limited(face: Face, parts: SoilFlux, rates: Budget, c: Expr, room: Expr, dt: Expr) -> SoilFlux:
    """Move as much sharpening to the first part as leaves both cells with 0 ≤ c ≤ room."""
    smeared = c + dt * rates.upwind
    may_gain = clip((room - smeared) / (dt * rates.gain + 1e-300))
    may_lose = clip(smeared / (dt * rates.loss + 1e-300))
    sharpening = face.own(parts.sharpening)
    forward, backward = face.P(may_lose), face.P(may_gain)
    if face.interior:
        forward = ufl.min_value(forward, face.N(may_gain))
        backward = ufl.min_value(backward, face.N(may_lose))
    allowed = sharpening * fluxes.upstream(sharpening, forward, backward)
    return SoilFlux(face.own(parts.upwind) + allowed, sharpening - allowed)


class Turnover(NamedTuple):
    """How often a second a cell's content is replaced; times Δt, a Courant number."""

    everything: Expr
    soil: Expr  #: counting only the faces that hold some


def turnover(geometry: Geometry, flux: Expr, top: Surface, test: Turnover) -> Form:
    def passing(face: Face) -> Expr:
        is_covered = ufl.And(top.apertures.share(face) > FILM[0], face.mean(top.fraction) > FILM[1])
        holds_soil = ufl.conditional(is_covered, 1, 0)
        everything, soil = (w / (2 * geometry.volume) for w in test)
        return abs(face.own(flux)) * face.share(
            face.P(everything) + holds_soil * face.P(soil),
            face.N(everything) + holds_soil * face.N(soil),
        )

    return geometry.over_faces(passing)
