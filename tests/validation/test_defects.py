"""The measures of defects, on fields whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from dgvof import InputError, load_case
from dgvof.validation import defects

CELLS, SIZE = (60, 20), 0.2
X, Y = np.meshgrid(*(SIZE * (np.arange(count) + 0.5) for count in CELLS), indexing="ij")


class Shuffled(dict):
    """Fields in no particular order, as several ranks write them."""

    order = np.random.default_rng(0).permutation(X.size)
    centres = np.column_stack([X.ravel(), Y.ravel()])[order]

    def __getitem__(self, name):
        return super().__getitem__(name).ravel()[self.order]


def results(cell_type="quadrilateral", **fields):
    return SimpleNamespace(
        folder="run",
        case=load_case("demo_phi25", {"mesh.cells": CELLS, "mesh.cell_type": cell_type}),
        fields=lambda t: Shuffled(fields),
        surface=lambda t: [np.array([[0.0, 2], [5, 2], [12, 2]])],
    )


def layer(level=2.0, cells=4):
    """Soil up to a level, with a surface smeared over some cells."""
    return np.clip(0.5 + (level - Y) / (cells * SIZE), 0, 1)


def test_a_pocket_is_trapped_air_and_a_smeared_surface_is_not():
    fraction = layer()
    assert defects.trapped_air(results(fraction=fraction)) == 0
    fraction[10:20, 0] = 0.4
    assert defects.trapped_air(results(fraction=fraction)) == pytest.approx(6 / (600 - 6))


def test_waviness_is_the_rms_of_ripples_whatever_the_slope():
    slope, ripples = 2.5 - 0.01 * X**2, 0.05 * np.cos(2 * np.pi * X)
    assert defects.waviness(results(fraction=layer(slope)), 0, 8) < 1e-12
    rippled = results(fraction=layer(slope + ripples + (X > 8)))
    assert defects.waviness(rippled, 0, 8) == pytest.approx(0.05 / np.sqrt(2), rel=0.01)


@pytest.mark.parametrize("cells", [2, 6])
def test_interface_thickness_counts_cells(cells):
    assert defects.interface_thickness(results(fraction=layer(cells=cells))) == pytest.approx(cells)


def test_surface_strain_is_read_at_the_corner_and_not_in_the_band():
    block, strain = 1.0 * (X < 4) * (Y < 2), 0.2 * (X > 3.8) + 5 * (abs(X + Y - 4) < 0.3)
    assert defects.surface_strain(results(fraction=block, strain=strain)) == pytest.approx(0.2)


def test_other_meshes_are_refused():
    with pytest.raises(InputError, match="box of quadrilaterals"):
        defects.trapped_air(results("triangle", fraction=layer()))


def test_a_sharp_plane_is_not_wavy():
    heights = 3.5 - 0.37 * (X[..., None] + SIZE * np.linspace(-0.5, 0.5, 201))
    fraction = (0.5 + (heights - Y[..., None]) / SIZE).clip(0, 1).mean(axis=2)
    assert defects.waviness(results(fraction=fraction), 1, 8) < 1e-6
