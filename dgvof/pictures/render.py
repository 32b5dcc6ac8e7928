"""The script behind scenes.py. It imports nothing of dgvof's, and so never starts MPI."""

import json
import sys
from typing import Any

import numpy as np
import pyvista


def soil_body(grid: Any) -> Any:
    """The soil within its surface, with a strain at the points that the air has not diluted."""
    grid["is_soil"] = (grid["fraction"] >= 0.5).astype(float)
    nodal = grid.cell_data_to_point_data()
    nodal["strain"] = nodal["strain"] / np.maximum(nodal["is_soil"], 1e-9)
    return nodal.clip_scalar(scalars="fraction", value=0.5 - 1e-9, invert=False)


def main(series: str, images: list[Any], colours: list[str], limits: list[float]) -> None:
    reader: Any = pyvista.get_reader(series)
    plotter: Any = pyvista.Plotter(off_screen=True, window_size=[1000, 750])
    for index, (time, path) in enumerate(images):
        reader.set_active_time_value(time)
        # Merging the points closes the seams between the ranks' pieces.
        grid = reader.read()[0].clean()
        # Graphics cards have too few digits for map coordinates.
        bounds = grid.bounds
        grid.points -= np.array(bounds[::2])
        if index == 0:
            # Of the domain's skin only the far side shows: the floor, and the walls behind.
            plotter.add_mesh(
                grid.extract_surface(algorithm=None), color="#b4bcc8", culling="front", ambient=0.3
            )
            titles = {f"{axis}title": f"{axis} (m)" for axis in "xyz"}
            counts = {f"n_{axis}labels": 3 for axis in "xyz"}
            plotter.show_bounds(
                bounds=grid.bounds,
                axes_ranges=bounds,
                location="outer",
                font_size=20,
                fmt="%.7g",
                use_3d_text=False,
                **titles,
                **counts,
            )
            plotter.view_vector((0.7, -1, 0.65))
            plotter.camera.zoom(0.95)
            camera = plotter.camera_position
        plotter.remove_actor("soil")
        if (soil := soil_body(grid)).n_cells:
            soil["strain"] = soil["strain"].clip(*limits)
            plotter.add_mesh(
                soil,
                name="soil",
                scalars="strain",
                cmap=colours,
                clim=limits,
                log_scale=True,
                show_scalar_bar=False,
                ambient=0.3,
                diffuse=0.75,
            )
        plotter.camera_position = camera
        plotter.render()
        plotter.screenshot(path)


if __name__ == "__main__":
    main(**json.load(sys.stdin))
