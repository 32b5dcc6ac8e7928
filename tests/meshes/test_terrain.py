import numpy as np
import pytest

from dgvof.errors import InputError

EAST, NORTH = 4_500_000, 5_200_000
X, Y = np.meshgrid(np.arange(9.0), np.arange(6.0, -1, -1))
PLANE = 100 + 0.5 * X - 0.25 * Y
ANY_SOIL = {"box": [[0, 0, 0], [1e7, 1e7, 101]]}


def grid(heights, place=f"xllcenter {EAST}\nyllcenter {NORTH}"):
    rows = "\n".join(" ".join(map(str, row)) for row in heights)
    return f"ncols 9\nnrows 7\n{place}\ncellsize 1\nNODATA_value -9999\n{rows}\n"


@pytest.mark.parametrize(
    "text",
    [
        grid(PLANE),
        grid(PLANE, f"xllcorner {EAST - 0.5}\nyllcorner {NORTH - 0.5}").upper(),
        "Survey of May\n\n" + grid(PLANE).replace(".", ",").replace(" ", "\t"),
    ],
    ids=["centre", "corner", "spreadsheet"],
)
def test_cells_follow_a_cropped_grid_without_losing_digits(build, write, text):
    crop = [[EAST + 1.5, NORTH - 10], [EAST + 7.5, NORTH + 5]]
    mesh = {"terrain": write("a.asc", text), "cells": [7, 3, 4], "crop": crop, "height": 6}
    built = build(mesh, {"box": [[EAST + 2, NORTH + 1, 103], [EAST + 3, NORTH + 2.5, 104]]})
    x, y, z = (built.midpoints("bottom") + (built.domain.origin - [EAST, NORTH, 0])).T
    assert z == pytest.approx(100 + 0.5 * x - 0.25 * y, abs=1e-9)
    assert abs(built.points[:, :2]).max() < 10
    assert built.volumes.sum() == pytest.approx(6 * 5 * 6, rel=1e-13)
    assert built.soil == pytest.approx(1.5, rel=1e-13)


def test_nodata_and_the_islands_beyond_it_are_left_out(build, write, capsys):
    file = write("a.asc", grid(np.where(X == 6, -9999, PLANE)))
    built = build({"terrain": file, "cells": [8, 6, 2], "height": 4}, ANY_SOIL)
    assert built.volumes.sum() == pytest.approx(5 * 6 * 4)
    assert built.midpoints("nodata")[:, 0] == pytest.approx(5)
    assert "18 of 48 columns" in capsys.readouterr().err


def test_a_case_may_name_the_side_nodata_whether_or_not_the_grid_has_one(build, write):
    mesh, sides = {"cells": [8, 6, 2], "height": 4}, {"nodata": "open"}
    gap, whole = write("a.asc", grid(np.where(X == 6, -9999, PLANE))), write("b.asc", grid(PLANE))
    assert build(mesh | {"terrain": gap}, ANY_SOIL, boundary=sides).facets["nodata"] == 12
    assert "nodata" not in build(mesh | {"terrain": whole}, ANY_SOIL, boundary=sides).facets


@pytest.mark.parametrize("cell_type", ["hexahedron", "tetrahedron"])
def test_soil_between_the_ground_and_a_survey(build, write, cell_type):
    mesh = {"terrain": write("a.asc", grid(PLANE)), "cells": [8, 3, 3], "cell_type": cell_type}
    survey = write("b.asc", grid(np.where(X > 4, -9999, PLANE + 0.1 * Y)))
    assert build(mesh, {"surface": survey}).soil == pytest.approx(4 * 6 * 0.3)


def test_a_survey_leaves_no_slivers_on_bare_ground(build, write):
    x = np.linspace(0, 10, 101)
    ground, heap = np.sin(3 * x), np.maximum(1 - abs(x - 2), 0)
    ground_file, survey = (
        write(name, "\n".join(f"{a},{b}" for a, b in zip(x, z, strict=True)))
        for name, z in (("ground.csv", ground), ("survey.csv", ground + heap))
    )
    built = build({"terrain": ground_file, "cells": [10, 4], "height": 3}, {"surface": survey})
    assert built.soil == pytest.approx(1)
    assert not built.fraction[built.corners[..., 0].min(axis=1) >= 3].any()


def test_a_survey_with_a_cliff_is_exact_in_a_box(build, write):
    survey = write("a.csv", "x,y\n5,0.5\n4,0.5\n4,2\n1,2\n")
    assert build({"size": [12, 4], "cells": [7, 3]}, {"surface": survey}).soil == pytest.approx(6.5)


def test_scale_crop_and_default_height_of_a_profile(build, write, capsys):
    mesh = {"terrain": write("a.csv", "0,50\n200,10\n"), "scale": 0.5, "crop": [10, 60]}
    built = build(mesh | {"cells": [5, 2]})
    assert built.points.min(axis=0) == pytest.approx([10, 13])
    assert built.points.max(axis=0) == pytest.approx([60, 23 + 5])
    assert "mesh.height" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "mesh", "message"),
    [
        (grid(PLANE).rsplit(" ", 4)[0], {}, "promises 9 × 7 = 63 heights, but it holds 59"),
        (grid(np.where(X == 2, -5000, PLANE)), {}, r"jumps by .* at \(4500002, 5200000\)"),
        (grid(PLANE).replace("100.0", "1OO"), {}, "line 7"),
        (grid(PLANE).replace("cellsize 1\n", ""), {}, "no cellsize"),
        (grid(0 * X - 9999), {}, "nothing but NODATA"),
        (grid(PLANE), {"crop": [[0, 0], [5, 5]]}, r"mesh.crop: misses .* \(4500000, 5200000\)"),
        (grid(PLANE), {"crop": [0, 5]}, "mesh.crop: must be"),
    ],
    ids=range(7),
)
def test_bad_grids_are_refused(build, write, text, mesh, message):
    with pytest.raises(InputError, match=message):
        build({"terrain": write("a.asc", text), "cells": [4, 3, 2]} | mesh, ANY_SOIL)


def test_a_grid_is_no_profile(build, write):
    with pytest.raises(InputError, match="it is a grid, but a 2-D mesh needs a profile"):
        build({"terrain": write("a.asc", grid(PLANE)), "cells": [4, 2]})
