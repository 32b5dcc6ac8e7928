"""Free water. It lies on the soil, so the surface of both together is the water's own."""

from ufl import Form
from ufl.core.expr import Expr

from .geometry import Face, Geometry
from .operators import clip, positive
from .pores import Groundwater, Overburden
from .surface import Surface

#: How firmly a cell without soil keeps to the water's pressure, against its neighbours'.
HOLD = 100
#: An absorbing side lets long waves out. Short ones are damped before it, over this many depths,
#: and at most at this many times √(g / depth).
SPONGE_WIDTH, SPONGE_RATE = 3, 0.5


def sponge_rate(pace: Expr, way: Expr) -> Expr:
    """`pace` is √(g / depth), and `way` runs from 0 where the sponge starts to 1 at the side."""
    return SPONGE_RATE * pace * way**2


def radiation(
    face: Face,
    pace: Expr,
    groundwater: Groundwater,
    column: Overburden,
    surface: Surface,
    top: Surface,
) -> Expr:
    """The outflow of a long wave of the height η, η √(g / depth), where water meets the side."""
    at_rest = groundwater.pressure_head + face.geometry.volume / (2 * column.plan)
    elevation = column.gravity * column.floor / groundwater.weight - at_rest
    return pace * elevation * positive(top.apertures.share_P - surface.apertures.share_P)


def surge(geometry: Geometry, u: Expr, c: Expr, water: Expr, excess: Expr, test: Expr) -> Form:
    """The water's `excess` over hydrostatics reaches into drained soil by Laplace's equation."""
    outside = clip(water / (positive(1 - c) + 1e-3)) * excess

    def flux(face: Face) -> Expr:
        return -face.mean(clip(c)) * face.jump(u) / face.gap

    held = positive(1 - c) ** 2 * HOLD / geometry.height**2 + 1e-9 / geometry.size**2
    return geometry.over_cells(held * (u - outside) * test) + geometry.divergence(flux, test)
