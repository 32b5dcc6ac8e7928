"""The soil's volume fraction: ∂c/∂t + div(c v) = 0, by Zalesak's flux-corrected transport.

An explicit upwind step is bounded but smears. The flux that would make it sharp is added as far as
every cell can take it without leaving 0 ≤ c ≤ 1.
"""

from typing import NamedTuple

import ufl
from ufl import Form
from ufl.core.expr import Expr

from . import fluxes
from .geometry import Face, Geometry
from .operators import clip, positive


class SoilFlux(NamedTuple):
    """The two parts of the soil's flux through a face."""

    upwind: Expr
    sharpening: Expr


class Budget(NamedTuple):
    """The rates at which those parts change a cell's fraction."""

    upwind: Expr
    gain: Expr  #: by sharpening, unlimited
    loss: Expr


def soil_flux(face: Face, flux: Expr, c: Expr, gradient: Expr, dt: Expr) -> SoilFlux:
    """Upwind; then QUICK, centred in time, and compression of the surface."""
    low = fluxes.upwind(face, flux, c)
    if not face.interior:
        return SoilFlux((1 - face.boundary.rim) * flux * low, 0)
    centred = positive(1 - abs(flux) * dt / face.gap)
    high = flux * centred * (fluxes.quick(face, flux, c, gradient) - low)
    return SoilFlux(flux * low, high + fluxes.compression(face, flux, c, gradient))


def budget(geometry: Geometry, parts: SoilFlux, test: Budget) -> Form:
    def exchange(face: Face) -> Expr:
        upwind, gain, loss = (w / geometry.volume for w in test)
        forward = positive(face.own(parts.sharpening))
        backward = positive(-face.own(parts.sharpening))
        return -face.own(parts.upwind) * face.outward(upwind) + face.share(
            forward * face.P(loss) + backward * face.P(gain),
            forward * face.N(gain) + backward * face.N(loss),
        )

    return geometry.over_faces(exchange)


def limited_flux(face: Face, parts: SoilFlux, rates: Budget, c: Expr, dt: Expr) -> Expr:
    """The upwind flux, and as much sharpening as both the giver and the taker allow."""
    if not face.interior:
        return parts.upwind
    smeared = c + dt * rates.upwind
    may_gain = clip((1 - smeared) / (dt * rates.gain + 1e-300))
    may_lose = clip(smeared / (dt * rates.loss + 1e-300))
    sharpening = face.own(parts.sharpening)
    forward = ufl.min_value(face.P(may_lose), face.N(may_gain))
    backward = ufl.min_value(face.N(may_lose), face.P(may_gain))
    return face.own(parts.upwind) + sharpening * fluxes.upstream(sharpening, forward, backward)


class Turnover(NamedTuple):
    """How often a second a cell's content is replaced; times Δt, a Courant number."""

    everything: Expr
    soil: Expr  #: counting only the faces that hold some


def turnover(geometry: Geometry, flux: Expr, c: Expr, test: Turnover) -> Form:
    def passing(face: Face) -> Expr:
        holds_soil = ufl.conditional(ufl.gt(face.mean(c), 0.05), 1, 0)
        everything, soil = (w / (2 * geometry.volume) for w in test)
        return abs(face.own(flux)) * face.share(
            face.P(everything) + holds_soil * face.P(soil),
            face.N(everything) + holds_soil * face.N(soil),
        )

    return geometry.over_faces(passing)
