import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgvof import Case, InputError, laws, load_case
from dgvof.case import demos, parse_setting
from dgvof.case.sections import Time


def changed(settings, case="demo_cohesive"):
    return load_case(case, dict(map(parse_setting, settings.split())))


@pytest.mark.parametrize(
    ("name", "size", "density", "angle", "cohesion", "regularization", "end"),
    [
        ("demo_bui", (0.6, 0.2), 2650, 19.8, 0, 1e5, 20),
        ("demo_phi25", (12, 4), 1850, 25, 0, 1e5, 2.5),
        ("demo_phi45", (12, 4), 1850, 45, 0, 1e4, 2.5),
        ("demo_phi65", (12, 4), 1850, 65, 0, 1e2, 2.5),
        ("demo_cohesive", (12, 4), 1850, 25, 5000, 1e2, 2),
        ("demo_bingham", (12, 4), 1850, 0, 4000, 1e2, 2),
    ],
)
def test_demos_have_their_published_values(
    name, size, density, angle, cohesion, regularization, end
):
    case = load_case(name)
    assert (case.name, case.mesh.size, case.mesh.cells) == (name, size, (300, 100))
    assert (case.soil.density, case.soil.regularization) == (density, regularization)
    assert case.soil.parameters == {"friction_angle": angle, "cohesion": cohesion}
    assert (case.time.end, case.gravity, case.numerics.arctan) == (end, (0, -9.81), None)


@pytest.mark.parametrize("name", demos())
def test_a_written_case_reads_back_the_same(tmp_path, name):
    case = load_case(name, {"time.step": 1e-4, "numerics.petsc.flow_snes_monitor": True})
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert load_case(tmp_path) == case == pickle.loads(pickle.dumps(case))
    assert case != load_case(name)
    assert case.to_toml().startswith("format = 1\n")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("mesh.cels=[9,3]", "mesh.cels: unknown key. Did you mean 'cells'?"),
        ("mseh.cells=[9,3]", "mseh: unknown key. Did you mean 'mesh'?"),
        ("friction_angle=30", "Did you mean 'soil.friction_angle'?"),
        ("time.gravity=[0,-1]", "It belongs at the top of the file"),
        ("mesh=3", "mesh: must be a table of keys, not 3."),
        ("mesh.cells=[0,3]", "mesh.cells: each entry must be greater than 0, not 0."),
        ("mesh.cells=[9.5,3]", "must be a whole number, not 9.5."),
        ("mesh.cells=90,30", "must be a list in square brackets"),
        ("mesh.cells=[9]", "needs 2 or 3 entries, not 1."),
        ("mesh.cells=[9,3,3]", "mesh.size: is 2-D, but mesh.cells makes the case 3-D."),
        ("mesh.cells=", "mesh.cells: is missing"),
        ("mesh.cell_type=tetrahedron", "a 2-D mesh takes quadrilateral or triangle"),
        ("mesh.scale=0.001", "mesh.scale: has no meaning beside mesh.size"),
        ("mesh.file=absent.msh", "mesh.file: there is no file"),
        ("mesh.axisymmetric=true gravity=[1,-9]", "gravity: must point along the axis"),
        ("gravity=[0,0,-9.81]", "gravity: is 3-D"),
        ("soil.density=-1", "soil.density: must be greater than 0, not -1."),
        ("soil.density=true", "must be a number, not true."),
        ("soil.density= soil.densty=1850", "Is 'densty' a slip for it?"),
        ("soil.cohesion=nan", "soil.cohesion: must be a finite number"),
        ("soil.law=mine.py", 'as in "mine.py:my_function"'),
        ("ambient.viscosity=inf", "must be a finite number, not inf."),
        ("initial.box=[[4,2],[0,0]]", "every coordinate increasing"),
        ("initial.box=", "initial: needs one of box, polygon, surface, region, thickness."),
        ("initial.polygon=[[0,0],[1,1],[0,0]]", "at least three different"),
        ("initial.region=dam", "it needs mesh.file"),
        ("boundary.tp=open", "boundary.tp: no such side. Did you mean 'top'?"),
        ("boundary.top=opn", "Did you mean 'open'?"),
        ("boundary.top.velocity=[1,0]", 'needs type = "wall"'),
        ("boundary.left.velocty=[1,0]", "Did you mean 'velocity'?"),
        ("boundary.bottom=coulomb", "needs its angle"),
        ("time.every=0.1 time.outputs=[1]", "time.every: contradicts outputs"),
        ("time.step=0.1 time.courant=0.3", "time.step: contradicts courant"),
        ("time.every=1e-9", "more than 100,000 outputs"),
        ("time.outputs=[-1]", "must be at least 0"),
        ("numerics.arctan=[0,0]", "N must be positive"),
        ("output.plots=no", "must be true or false"),
        ("format=2", "Upgrade dgvof"),
    ],
)
def test_a_mistake_names_its_source_key_and_cause(settings, message):
    with pytest.raises(InputError) as failure:
        changed(settings)
    assert str(failure.value).startswith("demo_cohesive")
    assert message in str(failure.value)
    assert "\n" not in str(failure.value)


KEYS = [
    *Case.model_fields,
    *(
        f"{table}.{key}"
        for table, keys in load_case("demo_bui").model_dump().items()
        if isinstance(keys, dict)
        for key in keys
    ),
    "boundary.top.type",
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 3) | st.floats() | st.text("ab:.~/", max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("type"), inner),
    max_leaves=5,
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
def test_any_value_gives_a_case_or_a_message(overrides):
    try:
        case = load_case("demo_bui", overrides)
    except InputError as error:
        assert "demo_bui" in str(error) or "contradicts" in str(error)
    else:
        assert case.time.output_times()[-1] == case.time.end > 0


def test_a_case_in_code_takes_numpy_values_and_a_function():
    case = Case(
        mesh={"size": np.array([3.0, 1, 2]), "cells": (np.int64(6), 2, 4)},
        soil={"density": np.float32(2000), "law": laws.von_mises, "cohesion": 10},
        initial={"box": np.array([[0, 0, 0], [1, 1, 1]])},
        time=Time(end=1),
    )
    assert (case.gravity, case.mesh.cell_type) == ((0, 0, -9.81), "hexahedron")
    assert 'law = "von_mises"' in case.to_toml()
    assert case.replace({"soil.cohesion": 20}).soil.parameters == {"cohesion": 20}
    assert case.soil.parameters == {"cohesion": 10}
    with pytest.raises(InputError, match="mesh: is missing"):
        Case()


@pytest.mark.parametrize(
    ("settings", "times"),
    [
        ("time.end=0.1", [0, 0.1]),
        ("time.end=1 time.outputs=[0.5,0,0.2,0.5,1,7]", [0, 0.2, 0.5, 1]),
        ("time.end=0.4 time.every=0.1", [0, 0.1, 0.2, 0.3, 0.4]),
        ("time.end=0.9 time.every=0.3", [0, 0.3, 0.6, 0.9]),
        ("time.every=5", [0, 2]),
    ],
)
def test_output_times(settings, times):
    assert changed(settings).time.output_times() == times
