"""Several soils, and what loads them."""

import numpy as np
import pytest

import dgvof
from dgvof.inputs.records import read_record
from tests.runs import advance, coarse
from tests.verification.water import G, layer, mean_velocity

SAND = {"density": 1850, "friction_angle": 25}


def stacked(lower, upper):
    soils = {
        "lower": lower | {"initial": {"box": [[0, 0], [4, 2]]}},
        "upper": upper | {"initial": {"polygon": [[0, 0.9], [4, 1.3], [4, 2], [0, 2]]}},
    }
    return coarse("demo_phi25", 36, time__end=0.8).replace({"soils": soils})


def test_a_soil_that_is_cut_in_two_moves_as_before():
    ends = []
    for case in (coarse("demo_phi25", 36, time__end=0.8), stacked(SAND, SAND)):
        with dgvof.Simulation(case) as simulation:
            advance(simulation)
            ends.append(simulation.values("fraction").copy())
    assert ends[1] == pytest.approx(ends[0], abs=1e-5)


def test_each_soil_keeps_its_volume_and_stays_apart():
    def clay(state, *, strength):
        return strength * state.density

    with dgvof.Simulation(
        stacked(SAND, {"density": 1200, "law": clay, "strength": 1})
    ) as simulation:
        advance(simulation)
        parts, c = simulation.parts(), simulation.values("fraction")
        assert simulation.volumes @ parts == pytest.approx([4.4, 3.6], rel=1e-12)
        assert parts.sum(axis=1) == pytest.approx(c, abs=1e-12)
        assert parts.min() > -1e-3
        assert parts.min(axis=1).sum() < 0.08 * c.sum()
        assert set(simulation.values("soil")) == {-1, 0, 1}


def test_a_layer_slides_on_a_seam_a_quarter_of_a_cell_thick():
    rock = {"density": 2000, "law": "von_mises", "cohesion": 1e5}
    soils = {
        "rock": rock | {"initial": {"box": [[0, 0], [2, 1]]}},
        "seam": rock | {"cohesion": 2e3, "initial": {"box": [[0, 0.4], [2, 0.425]]}},
    }
    with dgvof.Simulation(
        layer(20).replace({"soils": soils, "boundary.bottom": "wall"})
    ) as simulation:
        advance(simulation, 1)
        top = simulation.values("velocity")[abs(simulation.centres[:, 1] - 0.85) < 0.01, 0]
    assert top == pytest.approx(G * np.sin(np.radians(20)) - 2e3 / (2000 * 0.6), rel=0.03)


@pytest.mark.parametrize("header", ["t,a", "Time (s);Acc (g)"])
def test_a_shaken_layer_slips_as_newmarks_block(write, header):
    times = np.linspace(0, 2, 201)
    ground = -0.4 * G * np.sin(2 * np.pi * times) * np.exp(-times / 2)
    mark, unit = (";", G) if ";" in header else (",", 1)
    rows = "\n".join(f"{t:.2f}{mark}{a / unit:.8f}" for t, a in zip(times, ground, strict=True))
    case = layer(15, rows=4).replace({"loads.shaking": write("a.csv", f"{header}\n{rows}")})
    slip = 0
    with dgvof.Simulation(case) as simulation:
        while simulation.time < 3:
            slip += simulation.step(3).dt * mean_velocity(simulation)[0]

    holding = G * (np.cos(np.radians(15)) * np.tan(np.radians(25)) - np.sin(np.radians(15)))
    speed = exact = 0
    for a in np.interp(np.arange(0, 3, 1e-4), times, ground, right=0):
        speed = max(speed + 1e-4 * (-a - holding), 0)
        exact += 1e-4 * speed
    assert slip == pytest.approx(exact, rel=0.02)


def test_an_even_surcharge_and_a_water_table_add_to_the_pressure_and_move_nothing():
    keys = {"water.level": 0.5, "loads.surcharge": {"x": [-1, 3], "pressure": "20 kPa"}}
    with dgvof.Simulation(layer(0, 0.93).replace(keys)) as simulation:
        advance(simulation, 0.2)
        assert simulation.wall_forces()["bottom"][1] / 2 == pytest.approx(
            -2e4 - 1998.8 * G * 0.93, rel=1e-3
        )
        heads = (0.5 - simulation.centres[:, 1]).clip(0)
        assert simulation.values("pore_pressure") == pytest.approx(998.8 * G * heads)
        assert abs(mean_velocity(simulation)).max() < 1e-4


def test_the_papers_procedure_says_that_it_keeps_to_one_dry_soil():
    for case in (stacked(SAND, SAND), coarse("demo_phi25", 12, water__level=1)):
        with pytest.raises(dgvof.InputError, match=r"numerics\.scheme: .* one dry soil"):
            case.replace({"numerics.scheme": "simple"})


def test_a_record_may_have_its_time_last(write):
    record = read_record(write("a.csv", "a (g),time\n0,0\n0.5,1\n0.2,2\n"), 2)
    plain = read_record(write("b.csv", f"0,0\n1,{0.5 * G}\n2,{0.2 * G}\n"), 2)
    assert np.c_[record.times, record.values] == pytest.approx(np.c_[plain.times, plain.values])
