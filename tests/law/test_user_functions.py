"""A mistake in any of a user's functions gets one message, with its line."""

import numpy as np
import pytest
import ufl

import dgvof
from dgvof.cli import main
from tests.runs import advance, coarse

HEAD = "import math\nimport ufl\nimport dgvof\n"
LAW = "def law(state):\n    return 1000\n"


def variable(function, **keys):
    given = ", ".join(f"{key}={value}" for key, value in ({"rate": 0} | keys).items())
    return f"def f(state):\n    return {function}\n@dgvof.evolves('q', {given})\n{LAW}"


def bed(function):
    return f"def f(bed):\n    return {function}\n"


def wall(function):
    return f"def f(x, t):\n    return {function}\n"


SOIL = {"soil": {"law": "FILE:law"}}
BED = {"boundary.bottom": {"type": "bed", "law": "FILE:f"}}
WALL = {"boundary.bottom": {"velocity": "FILE:f"}}


@pytest.mark.parametrize(
    ("keys", "code", "line", "cause"),
    [
        (SOIL, "def law(state):\n    return ufl.grad(state.pressure)[0]", 5, "no gradients"),
        (SOIL, "def law(state):\n    return state.pressure.dx(0)", 5, "no gradients"),
        (SOIL, "def law(state):\n    return ufl.div(state.velocity)", 5, "no gradients"),
        (SOIL, "def law(state):\n    return state.structure", 5, "The state has no 'structure'"),
        (SOIL, variable("state.qq", rate="f"), 5, "Did you mean 'q'?"),
        (SOIL, variable("1 / state.q", rate="f"), 5, "rate of q is not finite"),
        (SOIL, variable("ufl.sqrt(state.q)", rate="f"), 5, "slope against q is not finite"),
        (SOIL, variable("1 if state.q > 1 else 0", rate="f"), 5, "ufl.conditional"),
        (SOIL, variable("state.x", initial="f"), 5, "must return one scalar"),
        (SOIL, variable("-1", diffusivity="f"), 5, "diffusivity is negative"),
        (SOIL, variable("1", at_walls=0), 6, "needs a diffusivity"),
        (SOIL, variable("1", initial="'1'"), 6, "must be a number or a function"),
        (SOIL, f"@dgvof.evolves('pressure', 0)\n{LAW}", 4, "already has 'pressure'"),
        (BED, bed("bed.presure"), 5, "Did you mean 'pressure'?"),
        (BED, bed("math.sqrt(bed.speed)"), 5, "Use ufl.sqrt"),
        (BED, bed("bed.pressure - 1"), 5, "stress is negative"),
        (BED, bed("None"), 5, "A bed law must return one scalar"),
        (WALL, wall("x[1]"), 5, "a vector of 2 entries"),
        (WALL, wall("ufl.as_vector([math.sin(t), 0])"), 5, "Use ufl.sqrt"),
        (WALL, "def f(t, x):\n    return x", 4, "def spin(x, t)"),
        (BED, "def f(friction, bed):\n    return 1", 4, "takes the bed first"),
        (WALL, "def f(x):\n    return x", 4, "def spin(x, t)"),
    ],
)
def test_a_mistake_is_refused_with_its_line(write, keys, code, line, cause):
    file = write("mine.py", HEAD + code)
    ((key, table),) = keys.items()
    table = {name: value.replace("FILE", str(file)) for name, value in table.items()}
    with pytest.raises(dgvof.InputError) as error:
        dgvof.Simulation(coarse("demo_phi25", 6).replace({key: table}))
    assert f"mine.py, line {line}: " in str(error.value) and cause in str(error.value)


INLET = {"type": "inflow", "velocity": [1, 0]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boundary.left": INLET | {"velocity": [-1, 0]}}, "left.velocity: an inflow must point"),
        ({"boundary.left": {"type": "inflow"}}, "boundary.left: needs its velocity"),
        ({"boundary.left": INLET | {"soil": "mud"}}, "left.soil: no such soil"),
        ({"boundary": {"left": INLET, "top": "wall", "right": "wall"}}, "needs an open side"),
        ({"boundary.left": {"velocity": lambda x, t: [t, 0]}}, "can only move along itself"),
        ({"boundary.top": {"type": "pressure"}}, "boundary.top: needs its pressure"),
        ({"boundary.bottom": {"type": "bed", "law": "culomb"}}, "Did you mean 'coulomb'?"),
        ({"boundary.bottom": {"type": "bed", "law": "coulomb"}}, "friction_angle: is missing"),
        (
            {"boundary.bottom": {"type": "bed", "law": "coulomb", "friction_angle": 9, "mu": 1}},
            "boundary.bottom.mu: coulomb has no such parameter",
        ),
        ({"numerics.without": ["friction_flor"]}, "Did you mean 'friction_floor'?"),
        ({"initial.velocity": [1, 0, 0]}, "initial.velocity: is 3-D"),
        ({"soil": {"law": dgvof.evolves("stress", 0)(lambda state: 1)}}, "has a field 'stress'"),
        (
            {"soil": {"law": dgvof.evolves("q", 0)(lambda state: 1)}, "numerics.scheme": "simple"},
            'its variable q needs numerics.scheme = "newton"',
        ),
        (
            {"initial.box": [[0, 0], [12, 4]], "boundary.top": "wall"}
            | {"loads.surcharge": [{"x": [3, 5], "pressure": 1e5}]},
            "lies under a wall, not on free ground",
        ),
    ],
)
def test_a_bad_key_is_named(keys, message):
    with pytest.raises(dgvof.InputError) as error:
        dgvof.Simulation(coarse("demo_phi25", 6).replace(keys))
    assert message in str(error.value)


def test_check_tries_a_sides_velocity_without_compiling(write, tmp_path, capsys):
    file = write("mine.py", HEAD + wall("[0, 1]"))
    words = ["demo_phi25", "--set=mesh.cells=[6,2]", f"--set=boundary.bottom.velocity={file}:f"]
    assert main(["check", *words, "--no-compile", f"--out={tmp_path}"]) == 2
    assert "can only move along itself" in capsys.readouterr().err


def test_a_sweep_refuses_a_misspelt_parameter_of_a_bed_before_it_runs(tmp_path, capsys):
    bottom = '--set=boundary.bottom={type="bed", law="coulomb", friction_angle=20}'
    words = ["demo_phi25", bottom, "--vary=boundary.bottom.frictionangle=1,2", f"--out={tmp_path}"]
    assert main(["sweep", *words]) == 2
    assert "Did you mean 'friction_angle'?" in capsys.readouterr().err


def test_closures_may_be_listed_as_a_shell_leaves_them():
    case = coarse("demo_phi25", 6, numerics__without="[friction_floor, Trapped air]")
    assert case.numerics.without == ("friction_floor", "trapped_air")


def test_air_between_two_pressures_gets_a_notice(capsys):
    top = {"type": "pressure", "pressure": 1e4}
    dgvof.Simulation(coarse("demo_phi25", 24, boundary__top=top)).close()
    assert "air lies at sides of different pressures" in capsys.readouterr().err


def test_a_surcharge_on_nothing_gets_a_notice(capsys):
    strip = {"x": [9, 11], "pressure": 1e5}
    dgvof.Simulation(coarse("demo_phi25", 24, loads__surcharge=[strip])).close()
    assert "has no soil under it" in capsys.readouterr().err


def test_a_rate_that_becomes_infinite_stops_the_run_and_is_named():
    law = dgvof.evolves("q", rate=lambda state: ufl.ln(0.1 - state.time))(lambda state: 1e5)
    with dgvof.Simulation(coarse("demo_phi25", 6, soil={"law": law})) as simulation:
        with pytest.raises(dgvof.SolverError, match=r"rate of q \(.*functions.py, line \d+\)"):
            advance(simulation)
        assert np.isfinite(simulation.values("q")).all()


def test_a_results_folder_repeats_its_run_with_all_its_functions(write, tmp_path):
    code = variable("2", rate="f") + bed("0.3 * bed.pressure").replace("f(", "rough(")
    file = write("mine.py", HEAD + code + wall("[0, t]").replace("f(", "lift("))
    keys = {"soil": {"law": f"{file}:law"}, "boundary.left": {"velocity": f"{file}:lift"}}
    keys |= {"boundary.bottom": {"type": "bed", "law": f"{file}:rough"}}
    case = coarse("demo_phi25", 12, time__end=0.2, output__plots=False).replace(keys)
    first = dgvof.simulate(case, tmp_path / "first")
    file.write_text(file.read_text().replace("0.3", "0.4"))
    with pytest.raises(dgvof.InputError, match=r"boundary.bottom.law was rough, content"):
        dgvof.simulate(case, tmp_path / "first", resume=True)
    file.unlink()
    assert main(["run", str(tmp_path / "first"), "--out", str(tmp_path / "again")]) == 0
    again = dgvof.load_results(tmp_path / "again")
    assert again.output() == first.output()
    assert again.fields()["q"].max() == pytest.approx(0.4)
