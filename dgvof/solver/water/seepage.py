"""The groundwater: as the case gives it, or by steady seepage between the levels at the sides."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError, SolverError
from dgvof.forms import seepage
from dgvof.forms.operators import least_squares
from dgvof.fv import derived
from dgvof.fv.fields import test_function
from dgvof.fv.grid import Grid
from dgvof.fv.region import Region
from dgvof.fv.unknowns import Equation
from dgvof.site.blame import blame
from dgvof.site.meshing import Site
from dgvof.site.water import DRY, given_heads
from dgvof.solver.linear.defaults import seepage_defaults
from dgvof.solver.linear.options import in_force

#: In m/s, for soils that give none. Only the discharge depends on it.
PERMEABILITY = 1.0
#: On Newton's update, in cells' heights.
TOLERANCE, MOST_ITERATIONS = 1e-5, 500
#: Of the slope that skewed faces read.
RELAXATION = 0.5


@dataclass(frozen=True)
class Seepage:
    """ψ and ∇h in the grid's cells, and what follows from them."""

    pressure_head: np.ndarray
    slope: np.ndarray
    discharge: float  #: what enters the soil, in m³/s; in plane 2-D, for a metre of thickness
    exit_point: list[float] | None  #: the highest place at which water leaves into the air


def find_groundwater(case: Case, site: Site, grid: Grid) -> Seepage | None:
    """Collective."""
    if case.water is None:
        return None
    if case.water.heads:
        return solve_seepage(case, site, grid)
    centres = grid.centres + site.domain.origin
    widths = (grid.sizes**grid.dim / grid.heights) ** (1 / (grid.dim - 1))
    heads, slopes = given_heads(case, site, centres, widths, grid.comm)
    return Seepage(heads - centres[:, -1], slopes, 0.0, None)


def solve_seepage(case: Case, site: Site, grid: Grid) -> Seepage:
    """Collective."""
    assert case.water is not None
    with blame(case, "water.heads"):
        sides, origin = list(site.domain.sides), site.domain.origin
        given = (case.water.heads or {}).items()
        heads = {sides.index(site.domain.side(name)): head - origin[-1] for name, head in given}
    fraction = site.fraction[: grid.cell_count]
    levels = _ponds(case, grid, fraction, heads)

    region = Region(grid)
    geometry = region.geometry
    soil = seepage.Aquifer(
        fraction=region.spread(fraction),
        permeability=region.spread(_permeabilities(case, site, grid)),
        level=region.spread(levels),
        side_level=region.on_faces(),
        side_is_open=region.on_faces(),
        slope=region.in_cells((grid.dim,)),
    )
    y = region.in_cells()
    form = seepage.residual(geometry, y, soil, test_function(y))
    equation = Equation(region, "seepage_", form, y)
    q = derived.across_faces(region, lambda face: seepage.flux(face, y, soil))
    trust = seepage.trust(soil)
    fit = derived.fit(region, trust)
    slope = derived.summed(
        region,
        soil.slope,
        lambda w: least_squares(geometry, lambda f: seepage.head_jump(f, y), w, fit.inverse, trust),
    )

    region.move(grid.widen(fraction >= 0.5, 1))
    layout, owned = region.layout, np.s_[: region.owned]
    soil.side_is_open.edit()[layout.outer] = np.isin(layout.side, list(heads))
    soil.side_level.edit()[layout.outer] = [heads.get(side, DRY) for side in layout.side]
    inside, heights = soil.fraction.array >= 0.5, geometry.height.array
    y.set(inside * np.maximum(max(heads.values()) - geometry.centre.rows[:, -1], heights))

    with in_force(seepage_defaults(layout.size, grid.dim, grid.comm.size)):
        for _ in range(MOST_ITERATIONS):
            better = y.array[owned] - equation.solve(*equation.residual())
            better = np.maximum(better, -heights[owned])
            change = region.maximum(abs(better - y.array[owned]) / heights[owned])
            region.assign(y, better)
            soil.slope.add(RELAXATION * (slope.rows - soil.slope.rows))
            if change < TOLERANCE:
                break
        else:
            cause = f"its heads still changed by {change:.2g} of a cell's height"
            raise SolverError(f"The seepage did not converge: {cause}. Try cells that are square.")
    region.destroy_solvers()
    soil.slope.copy_from(slope)

    outflow = _outflow(region, inside, q.array)
    region.release()
    discharge = region.total(-outflow.clip(max=0).sum())[0]
    if not region.maximum(y.array):
        raise InputError(
            f"{case.source}: water.heads: no water reaches the soil from those levels."
        )
    outside = np.where(inside[layout.faces[:, 0]], layout.faces[:, 1], layout.faces[:, 0])
    level = np.where(
        np.arange(len(outside)) < layout.interior, soil.level.array[outside], soil.side_level.array
    )
    seeps = (
        geometry.x.rows[(outflow > 1e-6 * discharge) & (geometry.x.rows[:, -1] > level)] + origin
    )
    top = grid.comm.allreduce(max(seeps[:, ::-1].tolist(), default=[]), MPI.MAX)[::-1]
    beyond = np.maximum(levels - grid.centres[:, -1], -grid.heights)
    head = np.where(fraction >= 0.5, region.gather(y.array), beyond)
    return Seepage(head, region.gather(soil.slope.rows), float(discharge), top or None)


def _ponds(case: Case, grid: Grid, fraction: np.ndarray, heads: dict[int, float]) -> np.ndarray:
    """The level in each cell without soil that water reaches from a side."""
    levels, beside = np.full(grid.cell_count, DRY), np.full(grid.cell_count, DRY)
    cells = {n: grid.link_behind(n).rows for n in heads}
    for side, head in heads.items():
        beside[cells[side]] = head
    for side, head in heads.items():
        is_open = (fraction < 0.5) & (grid.centres[:, -1] - grid.heights / 2 < head)
        pond, count = np.zeros(grid.cell_count, dtype=bool), -1
        pond[cells[side]] = True
        while count != (count := grid.comm.allreduce(int((pond := pond & is_open).sum()))):
            pond = grid.widen(pond, 1)
        if grid.comm.allreduce(bool((pond & (beside != DRY) & (beside < head)).any()), MPI.LOR):
            cause = "the ground does not part two of these levels, so the water would run over it"
            raise InputError(f"{case.source}: water.heads: {cause}.")
        levels[pond] = head
    return levels


def _permeabilities(case: Case, site: Site, grid: Grid) -> np.ndarray:
    """Soils that share a cell count by their logarithms, as their layers may lie any way."""
    given = np.log([body.pores.permeability or (PERMEABILITY,) * 2 for body in case.bodies])
    parts = site.parts[: grid.cell_count] + 1e-30
    mean = np.exp(parts @ given / parts.sum(axis=1, keepdims=True))
    return mean[:, [0] * (grid.dim - 1) + [1]]


def _outflow(region: Region, inside: np.ndarray, q: np.ndarray) -> np.ndarray:
    """What leaves the soil by each face."""
    layout = region.layout
    of_P, of_N = inside[layout.faces[:, :2].T]
    way = 1.0 * of_P - of_N * (np.arange(layout.face_count) < layout.interior)
    return way * q * region.areas() * layout.counted
