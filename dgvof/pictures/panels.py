"""Ways to show one output time in a pair of axes. Each keeps one frame and scale for all times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from dgvof.measures.contours import FAILURE_STRAIN, SURFACE_FRACTION
from dgvof.results.reading import Results
from dgvof.results.vtu import Fields

# Strain runs from nothing in a rigid block to tens in a shear band, so the scale is logarithmic.
STRAIN_LIMITS = (0.01, 10.0)
STRAIN_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0.1, 1, 128)))
STRAIN_LABEL = "strain ‖e‖"
SURFACE, FAILURE, GROUND, INITIAL = "black", "#0050c8", "0.85", "0.5"
WATER, WATER_LINE = "#b5dcf5", "#1478c8"
SOILS = ("#ecd9a8", "#c2a988", "#b4c4a0", "#d9b8b0", "#a9b3c0", "#d6cf8e", "#c7b3cf", "#a8c8c2")
MARGIN = 0.06  # round the soil, as a share of its longer side


@dataclass(frozen=True)
class Panels:
    """How to draw each time, and what the panels share."""

    draw: Callable[[Axes, float], None]
    aspect: float  # height over width
    scale: ScalarMappable | None
    scale_label: str
    legend: Sequence[Line2D] = ()


def soil_colours(count: int) -> list[str]:
    return [SOILS[number % len(SOILS)] for number in range(count)]


def sections(results: Results, times: Sequence[float]) -> Panels:
    """The strain in 2-D soil, or its several soils, under its surface and failure line."""
    has_fields = results.summary["fields"] is not None
    low, high = _soil_frame(results, times)
    if has_fields and results.summary["greatest"]:
        first = results.fields(times[0])
        lake = first.points[first.cells[first["water"] > 0.5]][..., :2].reshape(-1, 2)
        low = np.vstack([low, lake]).min(axis=0)
        high = np.vstack(
            [high, lake + np.array([0, 1.5 * max(results.summary["greatest"].values())])]
        ).max(axis=0)
    outline = _outline(results.fields(times[0])) if has_fields else [results.bed]
    initial, soils = results.surface(0), results.summary["setup"].get("soils", ["soil"])
    scale = ScalarMappable(LogNorm(*STRAIN_LIMITS, clip=True), STRAIN_COLOURS)

    def draw(axes: Axes, t: float) -> None:
        x, bed = results.bed.T
        across = [low[0], *x, high[0]]
        axes.fill_between(across, low[1], np.pad(bed, 1, "edge"), color=GROUND, linewidth=0)
        if has_fields and results.summary["greatest"]:
            _paint_water(axes, results.fields(t))
        if has_fields:
            _paint_soil(axes, results.fields(t), scale, len(soils))
        else:
            axes.fill_between(x, bed, bed + results.profile(t)[:, 1], color=STRAIN_COLOURS(0))
        axes.add_collection(LineCollection(outline, color="0.3", linewidth=0.8))
        axes.add_collection(LineCollection(initial, color=INITIAL, linewidth=0.8, linestyle=":"))
        axes.add_collection(LineCollection(results.surface(t), color=SURFACE, linewidth=1.4))
        axes.add_collection(LineCollection(results.failure_line(t), color=FAILURE, linewidth=1.2))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        label_axes(axes, results)

    legend = [
        Line2D([], [], color=SURFACE, label="surface"),
        Line2D([], [], color=FAILURE, label=f"failure line, ‖e‖ = {FAILURE_STRAIN}"),
        Line2D([], [], color=INITIAL, linestyle=":", label="initial surface"),
    ]
    if is_layered := has_fields and len(soils) > 1:
        pairs = zip(soil_colours(len(soils)), soils, strict=True)
        legend += [Line2D([], [], color=colour, linewidth=8, label=name) for colour, name in pairs]
    width, height = high - low
    shown = scale if has_fields and not is_layered else None
    return Panels(draw, height / width, shown, STRAIN_LABEL, legend)


def depth_maps(results: Results, times: Sequence[float]) -> Panels:
    """3-D soil from above, over the contours of its bed."""
    x, y = (np.unique(column) for column in results.bed.T[:2])
    bed = results.bed[:, 2].reshape(len(x), len(y)).T
    deepest = max(output["max_depth"] for output in results.outputs) or 1
    scale = ScalarMappable(Normalize(0, deepest), colormaps["viridis_r"])
    is_hilly = min(bed.shape) > 1 and np.nanmax(bed) - np.nanmin(bed) > 1e-3 * deepest
    depths = {t: results.profile(t)[:, 2].reshape(len(x), len(y)).T for t in times}
    window = np.array([[x[0], y[0]], [x[-1], y[-1]]])
    least = (results.summary["frame"] and results.summary["least_depth"]) or deepest / 200
    if (
        results.summary["frame"]
        and (met := np.argwhere(np.max([*depths.values()], 0) > least)).size
    ):
        corners = np.column_stack([x[met[:, 1]], y[met[:, 0]]])
        margin = 2 * MARGIN * np.ptp(corners, axis=0).max() + x[1] - x[0]
        window = np.clip([corners.min(axis=0) - margin, corners.max(axis=0) + margin], *window)

    def draw(axes: Axes, t: float) -> None:
        if results.summary["frame"]:
            hillshade(axes, results, window)
            axes.set(xlim=window[:, 0], ylim=window[:, 1])
        elif is_hilly:
            axes.contour(x, y, bed, levels=10, colors=INITIAL, linewidths=0.5, linestyles="-")
        rows, columns = (
            slice(a.searchsorted(low), a.searchsorted(high) + 1)
            for a, (low, high) in zip((y, x), window.T[::-1], strict=True)
        )
        visible = np.ma.masked_less(depths[t][rows, columns], least)
        axes.pcolormesh(
            x[columns], y[rows], visible, vmin=0, vmax=deepest, cmap=scale.cmap, zorder=0.5
        )
        label_axes(axes, results)

    width, height = np.ptp(window, axis=0)
    return Panels(draw, (height or 1) / (width or 1), scale, "depth (m)")


def hillshade(axes: Axes, results: Results, window: np.ndarray) -> None:
    """The ground within a window, lit from the north-west, with its contours."""
    bed = results.bed
    x, y = (np.unique(column) for column in bed.T[:2])
    i, j = (
        slice(max(a.searchsorted(low) - 2, 0), a.searchsorted(high) + 2)
        for a, (low, high) in zip((x, y), window.T, strict=True)
    )
    x, y, heights = x[i], y[j], bed[:, 2].reshape(len(x), len(y))[i, j].T
    if min(heights.shape) < 2 or np.isnan(heights).all():
        return
    north, east = np.gradient(heights, y, x)
    light = (east / 2 - north / 2 + 0.7) / np.sqrt(1 + east**2 + north**2)
    extent = (
        1.5 * x[0] - x[1] / 2,
        1.5 * x[-1] - x[-2] / 2,
        1.5 * y[0] - y[1] / 2,
        1.5 * y[-1] - y[-2] / 2,
    )
    shading: dict[str, Any] = {"vmin": -0.6, "vmax": 1.05, "interpolation": "bicubic"}
    axes.imshow(light, "gray", origin="lower", extent=extent, **shading)
    if np.nanmax(heights) > np.nanmin(heights):
        axes.contour(x, y, heights, 12, colors="0.25", linewidths=0.3, linestyles="-", alpha=0.6)


def views(images: dict[float, np.ndarray]) -> Panels:
    """Pictures that were rendered on the strain scale."""

    def draw(axes: Axes, t: float) -> None:
        axes.imshow(images[t])
        axes.set_axis_off()

    height, width, _ = next(iter(images.values())).shape
    scale = ScalarMappable(LogNorm(*STRAIN_LIMITS), STRAIN_COLOURS)
    return Panels(draw, height / width, scale, STRAIN_LABEL)


def label_axes(axes: Axes, results: Results) -> None:
    across, up = ("r", "z") if results.summary["axisymmetric"] else ("x", "y")
    axes.set(xlabel=f"{across} (m)", ylabel=f"{up} (m)", aspect="equal")
    axes.ticklabel_format(style="plain", useOffset=False)  # map coordinates are read in full
    if max(map(abs, axes.get_xlim())) > 1e5:
        axes.locator_params(axis="x", nbins=4)


def _soil_frame(results: Results, times: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper corner of a box round everywhere that the soil has been."""
    x, bed = results.bed.T
    points = [np.empty((0, 2))]
    for t in times:
        depth = results.profile(t)[:, 1]
        covered = depth > 0.01 * results.outputs[0]["max_depth"]
        points += results.surface(t)
        points += [np.column_stack([x, y])[covered] for y in (bed, bed + depth)]
    soil = np.concatenate(points)
    if len(soil) < 2:
        soil = np.column_stack([x, bed])[np.isfinite(bed)]
    low, high = soil.min(axis=0), soil.max(axis=0)
    margin = MARGIN * (high - low).max()
    return low - margin / 3, high + margin


def _paint_soil(axes: Axes, fields: Fields, scale: ScalarMappable, soils: int) -> None:
    """Colour the cells by their strain, or by their soil, and cut them off along the surface."""
    points, corners = _merged(fields)

    def node_means(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        nodes = corners[counted].ravel()
        sums = np.bincount(nodes, values[counted].repeat(corners.shape[1]), len(points))
        return sums / np.bincount(nodes, minlength=len(points)).clip(1)

    is_soil = fields["fraction"] >= SURFACE_FRACTION
    fraction = node_means(fields["fraction"], np.ones_like(is_soil))
    level = SURFACE_FRACTION - 1e-9
    shown = (fraction[corners] > level).any(axis=1)
    if not shown.any():
        return
    # The surface also runs through cells that count as air, and those borrow a neighbour's strain.
    nearby = node_means(fields["strain"], is_soil)[corners].max(axis=1)
    colours = scale.to_rgba(np.where(is_soil, fields["strain"], nearby)[shown].clip(*STRAIN_LIMITS))
    if soils > 1:
        around = [
            node_means(1.0 * (fields["soil"] == n), is_soil)[corners].sum(1) for n in range(soils)
        ]
        own = np.where(fields["soil"] < 0, np.argmax(around, axis=0), fields["soil"]).astype(int)
        colours = to_rgba_array(soil_colours(soils))[own[shown]]
    corners = corners[shown]
    cells = PolyCollection(list(points[corners]), color=colours, linewidth=0, antialiased=False)
    axes.add_collection(cells)

    if corners.shape[1] == 4:  # divided along the same diagonal as for the surface's line
        rises = np.abs(fraction[corners[:, :2]] - fraction[corners[:, 2:]])
        corners = np.where(rises[:, :1] > rises[:, 1:], np.roll(corners, 1, axis=1), corners)
    triangles = np.concatenate([corners[:, [0, k - 1, k]] for k in range(2, corners.shape[1])])
    ahead = points[triangles[:, 1:]] - points[triangles[:, :1]]
    triangles = np.where(np.linalg.det(ahead)[:, None] > 0, triangles, triangles[:, ::-1])
    body = axes.tricontourf(
        Triangulation(points[:, 0], points[:, 1], triangles), fraction, [level, 2]
    )
    cells.set_clip_path(body.get_paths()[0], axes.transData)
    body.remove()


def _paint_water(axes: Axes, fields: Fields) -> None:
    """Along with the soil, which is painted over it."""
    points, corners = _merged(fields)
    sums = np.bincount(
        corners.ravel(), (fields["water"] + fields["fraction"]).repeat(corners.shape[1])
    )
    triangles = np.concatenate([corners[:, [0, k - 1, k]] for k in range(2, corners.shape[1])])
    mesh = Triangulation(points[:, 0], points[:, 1], triangles)
    axes.tricontourf(mesh, sums / np.bincount(corners.ravel()), [0.5, 2], colors=[WATER])


def _outline(fields: Fields) -> list[np.ndarray]:
    """The mesh's boundary: the edges that belong to one cell only."""
    points, corners = _merged(fields)
    following = np.roll(corners, 1, axis=1)
    keys = np.minimum(corners, following) * len(points) + np.maximum(corners, following)
    edges, uses = np.unique(keys, return_counts=True)
    return list(points[np.column_stack(np.divmod(edges[uses == 1], len(points)))])


def _merged(fields: Fields) -> tuple[np.ndarray, np.ndarray]:
    """The 2-D points and the cells' corners, with the seams between the ranks' pieces closed."""
    points, merged = np.unique(fields.points[:, :2] @ [1, 1j], return_inverse=True)
    return np.column_stack([points.real, points.imag]), merged[fields.cells]
