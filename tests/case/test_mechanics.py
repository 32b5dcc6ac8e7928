"""The keys of elasticity, dilatancy and tension: what they mean, and what is refused."""

import pytest
import ufl

import dgvof
from dgvof.law import load_law
from dgvof.runtime.notices import keeping_notices
from dgvof.solver.model import Model
from tests.runs import coarse

PACKED = {"packing": 0.6, "critical_packing": 0.58, "dilatancy": 4}


def sand(**keys):
    return coarse("demo_phi25", 12, **{f"soil__{key}": value for key, value in keys.items()})


def test_they_take_units_and_survive_being_written_out(write):
    case = sand(shear_modulus="10 MPa", tensile_strength="2 kPa", dilation_angle="0.1 rad")
    again = dgvof.load_case(write("case.toml", case.to_toml())).soil.mechanics
    assert (again.shear_modulus, again.tensile_strength) == (1e7, 2e3)
    assert again.dilation_angle == pytest.approx(5.7296, rel=1e-4)
    assert sand(dilation_angle=" Associated").soil.mechanics.dilation_angle == "associated"
    assert sand(**PACKED | {"packing": "60 %"}).soil.mechanics.packing == 0.6


def test_they_stay_when_the_law_is_changed():
    case = sand(shear_modulus=1e7).replace({"soil.law": "von_mises", "soil.cohesion": 1e4})
    assert case.soil.mechanics.shear_modulus == 1e7


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shear_modulus": 0}, "soil.shear_modulus: must be greater than 0"),
        ({"shear_modulus": "10 m"}, "soil.shear_modulus: .* cannot be converted to Pa"),
        ({"shear_modulos": 1e7}, "soil.shear_modulos: .*'shear_modulus'"),
        ({"tensile_strength": -1}, "soil.tensile_strength: must be at least 0"),
        ({"tensile_strength": True}, "soil.tensile_strength: must be a number"),
        ({"dilation_angle": 26}, "soil.dilation_angle: is above the friction angle, 25°"),
        ({"dilation_angle": -5}, "soil.dilation_angle: .* give a packing"),
        ({"dilation_angle": "asociated"}, 'soil.dilation_angle: must be "associated"'),
        ({"packing": 60}, "soil.packing: must be at most 1"),
        (PACKED | {"critical_packing": 0}, "soil.critical_packing: must be greater than 0"),
        (PACKED | {"dilatancy": -1}, "soil.dilatancy: must be a number, at least 0"),
        (PACKED | {"dilatancy": "none.py:f"}, "soil.dilatancy: .*none.py"),
        (PACKED | {"dilation_angle": 5}, "soil.dilatancy: contradicts dilation_angle"),
        ({"dilatancy": 4, "packing": 0.6}, "soil.critical_packing: is missing"),
        ({"dilatancy": 4, "critical_packing": 0.6}, "soil.packing: is missing"),
        (
            {"law": "von_mises", "cohesion": 1, "dilation_angle": 5},
            "dilation_angle: needs friction",
        ),
        ({"law": "von_mises", "cohesion": 1, **PACKED}, "soil.dilatancy: needs friction"),
        ({"law": lambda state: 0.2 * state.pressure, "dilation_angle": 20}, "allows 11.5°"),
        ({"dilatancy": lambda state: state.packing}, "The state has no 'packing'"),
        ({"dilatancy": lambda state: 1 / state.pressure}, "dilatancy is not finite"),
    ],
)
def test_a_soil_that_cannot_exist_is_refused_with_its_key(keys, message):
    with pytest.raises(dgvof.InputError, match=message):
        load_law(sand(**keys))


def test_the_papers_procedure_refuses_them():
    with pytest.raises(dgvof.InputError, match=r'soil\.shear_modulus: needs .* "newton"'):
        sand(shear_modulus=1e7).replace({"numerics.scheme": "simple"})


def test_soil_that_fills_a_closed_box_cannot_dilate():
    keys = {"initial.box": [[0, 0], [12, 4]], "boundary.top": "wall", "boundary.right": "wall"}
    with pytest.raises(dgvof.InputError, match="soil: dilates, but has no room"):
        dgvof.Simulation(sand(dilation_angle=5).replace(keys))


def test_a_modulus_in_megapascals_without_its_unit_gets_a_notice():
    with keeping_notices() as notices:
        dgvof.Simulation(sand(shear_modulus=10)).close()
    assert any("soil.shear_modulus: 10 Pa" in text and '"10 MPa"' in text for text in notices)


def hardening(state, *, shear_modulus, tensile_strength, dilation_angle):
    return ufl.min_value(tensile_strength, shear_modulus * state.plastic_strain) + dilation_angle


def by_keywords(state, **given):
    return given["dilatancy"] + 0 * state.pressure


def test_a_law_keeps_its_own_parameters_of_those_names():
    keys = {"shear_modulus": 1e6, "tensile_strength": 5e3, "dilation_angle": 40}
    case = sand(law=hardening, **keys)
    assert load_law(case).parameters == keys
    assert case.soil.mechanics.model_dump(exclude_unset=True) == {"tensile_strength": 5e3}

    case = sand(law=by_keywords, dilatancy=7, shear_modulus=1e6)
    assert load_law(case).parameters["dilatancy"] == 7
    assert case.soil.mechanics.model_dump(exclude_unset=True) == {"shear_modulus": 1e6}


def test_the_papers_procedure_leaves_a_tensile_strength_to_its_law():
    def law(state, *, tensile_strength):
        return 0.4 * (state.pressure + tensile_strength)

    case = sand(law=law, tensile_strength=1e3).replace({"numerics.scheme": "simple"})
    model = Model.of(case, [load_law(case)], 2, has_lake=False, has_force=False, at_rest=False)
    assert "crack_strain" not in model.carried


def test_a_dilatancy_in_a_file_is_found_beside_its_case(write):
    write(
        "rule.py", "def rule(state, *, packing, k=2):\n    return k * (state.packing - packing)\n"
    )
    text = 'extends = "demo_phi25"\n[soil]\npacking = 0.6\ndilatancy = "rule.py:rule"\n'
    case = dgvof.load_case(write("case.toml", text))
    assert case.input_files()["soil.dilatancy"].name == "rule.py"
    assert load_law(case).dilatancy.parameters["k"] == 2
