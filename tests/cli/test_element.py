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
