"""dgvof element, against exact stress paths."""

import numpy as np
import pytest

from dgvof.cli import main

SAND = ["demo_drum", "--set", "soil.cohesion=10 kPa", "--pressure", "100 kPa", "--strain", "5 %"]


def table(folder, *words):
    assert main(["element", *words, "--out", str(folder)]) == 0
    assert (folder / "element.png").exists()
    return np.genfromtxt(folder / "element.csv", delimiter=",", names=True)


@pytest.mark.parametrize(("path", "deviator"), [("biaxial", 2), ("triaxial", 3**0.5)])
def test_mohr_coulomb_has_its_exact_strength(tmp_path, path, deviator):
    rows = table(tmp_path, *SAND, "--path", path)
    assert 1e5 + deviator * rows["shear_stress"][-1] == pytest.approx(334.641e3, rel=1e-5)
    assert (rows["strain"][-1], rows["volume_strain"][-1]) == (0.05, 0)


@pytest.mark.parametrize("words", [["--path=shear"], ["--path=biaxial", "--undrained"]])
def test_in_shear_and_without_drainage_the_effective_pressure_stays(tmp_path, words):
    rows = table(tmp_path, *SAND, *words)
    assert rows["pressure"] == pytest.approx(1e5)
    assert rows["shear_stress"][1:] == pytest.approx(5e4 + 1e4 * 3**0.5 / 2)


@pytest.mark.parametrize("elastic", [[], ["--set=soil.shear_modulus=10 MPa"]], ids=["rigid", "G"])
@pytest.mark.parametrize(("path", "deviator"), [("biaxial", 2), ("triaxial", 3**0.5)])
def test_a_specimen_yields_and_dilates_as_mohr_coulomb_says(tmp_path, path, deviator, elastic):
    rows = table(tmp_path, *SAND, "--path", path, "--set=soil.dilation_angle=10", *elastic)
    strain, major = rows["strain"], 1e5 + deviator * rows["shear_stress"]
    assert major[-1] == pytest.approx(334.641e3, rel=1e-5)
    slope, start = np.polyfit(strain[100:], rows["volume_strain"][100:], 1)
    assert slope == pytest.approx(0.42028, rel=1e-4)
    stiffness = deviator**2 * 1e7
    assert -start / slope == pytest.approx(234.641e3 / stiffness * bool(elastic), abs=1e-6)
    if elastic:
        assert major[10] == pytest.approx(1e5 + stiffness * strain[10], rel=1e-6)


def test_stress_builds_up_as_in_a_maxwell_body(tmp_path):
    soil = "{law='herschel_bulkley', cohesion=0, consistency=1e4, flow_index=1, shear_modulus=1e4}"
    words = ["--path=biaxial", "--pressure=0", "--strain=0.02", "--rate=0.01"]
    rows = table(tmp_path, "demo_drum", f"--set=soil={soil}", *words)
    assert rows["shear_stress"] == pytest.approx(200 * -np.expm1(-100 * rows["strain"]), rel=1e-4)


def test_in_simple_shear_the_stress_turns_at_jaumanns_rate(tmp_path):
    keys = ["--set=soil.shear_modulus=1e4", "--set=soil.cohesion=1e6"]
    rows = table(tmp_path, "demo_drum", *keys, "--path=shear", "--pressure=0", "--strain=1")
    assert rows["shear_stress"] == pytest.approx(2e4 * np.sin(rows["strain"] / 2), rel=1e-4)


PACKED = ["--set=soil.critical_packing=0.585", "--set=soil.dilatancy=4", "--path=shear"]


def test_drained_shear_takes_the_packing_to_its_critical_value(tmp_path):
    rows = table(tmp_path, *SAND, *PACKED, "--set=soil.packing=0.6", "--strain=1")
    assert rows["packing"][[100, 200]] == pytest.approx([0.58957, 0.58641], abs=1e-5)


def test_a_fixed_angle_ends_at_the_critical_packing(tmp_path):
    keys = ["dilation_angle=10", "packing=0.6", "critical_packing=0.585"]
    rows = table(tmp_path, *SAND, *(f"--set=soil.{k}" for k in keys), "--path=shear", "--strain=1")
    assert rows["volume_strain"][10] == pytest.approx(0.05 * np.tan(np.radians(10)))
    assert rows["packing"][-1] == pytest.approx(0.585)


@pytest.mark.parametrize(("packing", "pressure"), [(0.6, 2.0482e5), (0.56, 0)])
def test_undrained_dense_soil_draws_suction_and_loose_soil_liquefies(tmp_path, packing, pressure):
    keys = [f"--set=soil.packing={packing}", "--set=soil.shear_modulus=1e9"]
    keys += ["--set=soil.pores={consolidation=3.567788, permeability=1e-3}"]  # M = 35 MPa
    rows = table(tmp_path, *SAND, *PACKED, *keys, "--undrained")
    assert rows["pressure"][-1] == pytest.approx(pressure, rel=2e-3)
    assert rows["pore_pressure"] == pytest.approx(1e5 - rows["pressure"], abs=1e-6)
    assert not rows["volume_strain"].any()


def test_a_cut_off_limits_the_shear_stress(tmp_path):
    keys = ["--set=soil.tensile_strength=1 kPa", "--pressure=2 kPa"]
    assert table(tmp_path, *SAND, *keys, "--path=shear")["shear_stress"][-1] == pytest.approx(3e3)


def test_a_variable_evolves_along_the_path(tmp_path):
    keys = ["viscosity=1", "rest_time=1", "breakdown=1", "age=3"]
    words = ["demo_thixotropy", *(f"--set=soil.{key}" for key in keys), "--path=shear"]
    rows = table(tmp_path, *words, "--pressure=0", "--strain=2", "--rate=2")
    assert rows["structure"][-1] == pytest.approx(0.83834, rel=1e-5)
    assert rows["shear_stress"][-1] == pytest.approx(2 * (1.001 + 0.83834**2), rel=1e-5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--pressure=3 m"], '--pressure: "3 m" cannot be converted to Pa'),
        (["--strain=0"], "--strain: must be above 0"),
        (["--rate=fast"], "is not a number"),
        (["--soil=clay"], "has no 'clay'"),
        (
            ["--set=soil={law='drucker_prager', friction_angle=50, match='shear_box'}"],
            "never yields",
        ),
    ],
)
def test_bad_input_is_refused(tmp_path, capsys, words, message):
    assert main(["element", *SAND, "--path=biaxial", f"--out={tmp_path}", *words]) == 2
    assert message in capsys.readouterr().err
