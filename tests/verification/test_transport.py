"""The fraction and the strain, in flows that are prescribed."""

import numpy as np
import pytest
import ufl
from scipy.linalg import expm

import dgvof
from dgvof.fv.assembly import FaceValues
from dgvof.solver.fraction import FractionStep, Throughput
from dgvof.solver.linear.options import in_force
from dgvof.solver.memory import MemoryStep
from dgvof.solver.parts import Attempt
from tests.runs import advance, values

PI = np.pi


class Stirred:
    """Soil in the unit square, carried by the stream function ψ: v = (∂ψ/∂y, −∂ψ/∂x)."""

    def __init__(self, n, outline, psi, transport="geometric"):
        case = dgvof.Case(
            mesh={"size": [1, 1], "cells": [n, n]},
            soil={"density": 1000, "friction_angle": 30},
            initial={"polygon": np.asarray(outline).tolist()},
            time={"end": 1},
            numerics={"transport": transport, "coupling": "all"},
        )
        self.simulation = dgvof.Simulation(case)
        self.named, self.region = self.simulation._named, (region := self.simulation._region)
        self.c = self.named["fraction"].array
        self.initial = self.c.copy()

        def flux(face):
            area = face.own(region.geometry.area)
            half = ufl.perp(face.n) * area / 2
            return (psi(face.x + half) - psi(face.x - half)) / area

        FaceValues(region, self.named["flux"], flux)()

    def carry(self, duration, then=lambda attempt: None):
        turnover, _ = self.named["turnover"]()
        steps = int(np.ceil(duration * turnover / 0.45))
        attempt = Attempt(duration / steps, False, turnover, 0)
        self.named["dt"].set(attempt.dt)
        for _ in range(steps):
            self.named["previous"].keep()
            self.named.make(FractionStep)(attempt)
            self.named.make(Throughput)(attempt)
            then(attempt)
            assert -1e-12 < self.c.min() <= self.c.max() < 1 + 1e-12
        remaining = self.c.mean() + self.simulation.outflow
        assert remaining == pytest.approx(self.initial.mean(), rel=1e-12)


def arc(centre, radius, gap=0.0):
    """A circle, less an angle on either side of its lowest point."""
    angles = np.linspace(gap, 2 * PI - gap, 200, endpoint=gap > 0) - PI / 2
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def check_return(flow, outline, n, most_misplaced):
    perimeter = np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1).sum()
    thickness = np.count_nonzero((flow.c > 0.01) & (flow.c < 0.99)) / (perimeter * n)
    misplaced = abs(flow.c - flow.initial).sum() / flow.initial.sum()
    print(f"{thickness:.1f} cells thick, {misplaced:.1%} misplaced")
    assert thickness <= 3
    assert misplaced < most_misplaced


def turning(x):
    """One turn a second about the middle."""
    return -PI * ((x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2)


@pytest.mark.parametrize(
    ("transport", "misplaced"),
    [("geometric", 0.06), pytest.param("quick", 0.15, marks=pytest.mark.slow)],
)
def test_slotted_disc_turned_once(transport, misplaced):
    slot = [[0.475, 0.85], [0.525, 0.85]]
    outline = np.vstack([arc([0.5, 0.75], 0.15, gap=np.arcsin(0.025 / 0.15)), slot])
    flow = Stirred(100, outline, turning, transport)
    flow.carry(1)
    check_return(flow, outline, 100, misplaced)


def test_a_square_keeps_its_shape_for_fifty_cells_along_the_diagonal():
    def misplaced(transport):
        square = np.array([[0.1, 0.1], [0.3, 0.1], [0.3, 0.3], [0.1, 0.3]]) + 0.003
        flow = Stirred(100, square, lambda x: x[1] - x[0], transport)
        flow.carry(0.5)
        exact = Stirred(100, square + 0.5, turning).c
        return abs(flow.c - exact).sum() / exact.sum()

    geometric, quick = misplaced("geometric"), misplaced("quick")
    print(f"{geometric:.1%} misplaced, and {quick:.1%} by QUICK")
    assert geometric < quick / 2


def test_vortex_reversed():
    outline = arc([0.5, 0.75], 0.15)
    flow = Stirred(64, outline, lambda x: (ufl.sin(PI * x[0]) * ufl.sin(PI * x[1])) ** 2 / PI)
    flow.carry(0.65)
    assert abs(flow.c - flow.initial).sum() > flow.initial.sum()
    flow.named["flux"].edit()[:] *= -1
    flow.carry(0.65)
    check_return(flow, outline, 64, 0.1)


def almansi(deformation):
    inverse = np.linalg.inv(deformation)
    return (np.eye(2) - inverse.T @ inverse) / 2


@pytest.mark.parametrize(
    ("gradient", "drift"),
    [
        ([[0, 1], [0, 0]], [0, 0]),
        ([[0.4, 0], [0, -0.4]], [0, 0]),
        ([[0, -PI / 2], [PI / 2, 0]], [0, 0]),
        ([[0, 0], [0, 0]], [0.2, 0.1]),
    ],
    ids=["simple shear", "pure shear", "rotation", "translation"],
)
def test_a_block_has_the_exact_strain_up_to_its_surface(gradient, drift):
    ((a, b), (c, _)), (u, v) = gradient, drift

    def psi(x):
        x, y = x[0] - 0.5, x[1] - 0.5
        return a * x * y + (b * y**2 - c * x**2) / 2 + u * y - v * x

    flow = Stirred(40, [[0.3, 0.35], [0.7, 0.35], [0.7, 0.65], [0.3, 0.65]], psi)
    named, offsets = flow.named, flow.region.geometry.centre.rows - 0.5

    def carry_memory(attempt):
        named["old_velocity"].set(offsets @ np.transpose(gradient) + drift)
        named["previous"].of(named["flow"].gradient).set(np.ravel(gradient))
        named.make(MemoryStep)(attempt)

    with in_force(flow.simulation._options):
        flow.carry(1, carry_memory)

    soil, deformation = flow.c >= 0.5, expm(gradient)
    slope = named["memories"]["displacement"].gradient.rows[soil].reshape(-1, 3, 2)[:, :2]
    errors = abs(slope - np.eye(2) + np.linalg.inv(deformation)).max()
    strain = named["strain"].array[soil]
    assert errors < 5e-3
    assert strain == pytest.approx(np.linalg.norm(almansi(deformation)), abs=5e-3)


def test_the_displacement_stays_within_the_box_in_steps_of_many_cells():
    case = dgvof.Case(
        gravity=[0, 0],
        mesh={"size": [1, 1], "cells": [24, 24]},
        soil={"density": 1, "law": "von_mises", "cohesion": 0, "min_viscosity": 0.01},
        initial={"box": [[0, 0], [1, 1]]},
        boundary={"top": {"type": "wall", "velocity": [1, 0]}},
        time={"end": 10, "step": 0.5},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation)
        assert abs(values(simulation, "displacement")).max() < 2


def test_a_thin_slide_on_rough_ground_is_displaced_as_far_as_its_centroid_moves(tmp_path):
    """A layer of one cell, whose velocity is never quite along its bed."""
    x, y = np.meshgrid(np.arange(0, 1001, 50), np.arange(-300, 301, 50))
    ground = -0.7 * x + y**2 / 800 + 4 * np.random.default_rng(1).normal(size=x.shape)
    header = "ncols 21\nnrows 13\nxllcenter 0\nyllcenter -300\ncellsize 50"
    slab = 6 * ((abs(x - 200) < 130) & (abs(y) < 130))
    for name, heights in (("ground", ground), ("surface", ground + slab)):
        np.savetxt(tmp_path / f"{name}.asc", heights, header=header, comments="")
    mesh = {"terrain": tmp_path / "ground.asc", "cell_size": 50, "height": 40, "layers": 8}
    keys = {"mesh": mesh, "initial": {"surface": tmp_path / "surface.asc"}}
    with dgvof.Simulation(dgvof.load_case("demo_valley", keys)) as simulation:

        def mean(field):
            return np.average(field, 0, simulation.values("fraction") * simulation.volumes)

        start = mean(simulation.centres)
        advance(simulation, 24)
        travel, moved = mean(simulation.centres) - start, simulation.values("displacement")
        soil, length = simulation.values("fraction") > 0.05, np.linalg.norm(travel)
        assert length > 500
        assert mean(moved) == pytest.approx(travel, abs=0.02 * length)
        assert np.linalg.norm(moved[soil], axis=1).max() < 1.3 * length
        assert simulation.values("plastic_strain")[soil].min() > 0


def test_sheared_soil_remembers_strain_and_plastic_strain():
    """The whole solver, between a fixed and a moving wall."""
    case = dgvof.Case(
        gravity=[0, 0],
        mesh={"size": [0.3, 1], "cells": [3, 10]},
        soil={"density": 1, "law": "von_mises", "cohesion": 100, "min_viscosity": 1e3},
        initial={"box": [[0, 0], [1, 1]]},
        boundary={"left": "periodic", "right": "periodic"}
        | {"top": {"type": "wall", "velocity": [1, 0]}},
        time={"end": 1, "step": 0.01},
    )
    with dgvof.Simulation(case) as simulation:
        advance(simulation, 0.5)
        halfway = values(simulation, "plastic_strain").copy()
        advance(simulation)
        exact = np.linalg.norm(almansi([[1, 1], [0, 1]]))
        assert values(simulation, "strain") == pytest.approx(exact, rel=0.02)
        assert values(simulation, "plastic_strain") - halfway == pytest.approx(0.5, rel=1e-3)
        assert values(simulation, "shear_rate") == pytest.approx(1, rel=1e-3)
        assert values(simulation, "viscosity") == pytest.approx(1100, rel=1e-3)
