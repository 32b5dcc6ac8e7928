"""Users' laws: those that must work, and the message for each that cannot."""

import functools
import os

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.forms.laws import State, drucker_prager
from dgvof.law import load_law
from dgvof.law.trial import sample


def case_with(**soil):
    return Case(
        mesh={"size": [12, 4], "cells": [6, 2]},
        soil={"density": 1850} | soil,
        initial={"box": [[0, 0], [4, 2]]},
        time={"end": 1},
    )


def strength(law):
    state = {"pressure": 100, "shear_rate": 4, "plastic_strain": 0, "density": 1850}
    return sample(law, np.array([2, 1]), **state).strength


def refusal(**soil):
    with pytest.raises(InputError) as caught:
        load_law(case_with(**soil))
    return str(caught.value)


@pytest.fixture
def law_file(tmp_path):
    def write(body, signature="state, *, c=2.0", encoding="utf-8"):
        path = tmp_path / "my_law.py"
        header = f"import math, numpy as np, ufl  # 25°\ndef law({signature}):\n"
        path.write_text(f"{header}    p = state.pressure\n    {body}\n", encoding=encoding)
        return f"{path}:law"

    return write


@pytest.mark.parametrize(
    ("soil", "words"),
    [
        ({"friction_angle": 90}, "soil.friction_angle: must be an angle"),
        ({"friction_angle": "steep"}, "soil.friction_angle: must be an angle"),
        ({"friction_angle": True}, "soil.friction_angle: must be an angle"),
        ({"friction_angle": 25, "cohesion": -1}, "soil.cohesion: must be a number, at least 0"),
        ({"friction_angle": 25, "match": "shearbox"}, "Did you mean 'shear_box'?"),
        ({"friction_angel": 25}, "Did you mean 'friction_angle'?"),
        ({"friction_angle": 25, "regularisation": 1}, "Did you mean 'regularization'?"),
        ({}, "soil.friction_angle: is missing"),
        ({"law": "mohr_colomb"}, "Did you mean 'mohr_coulomb'?"),
        ({"law": "lode_angle"}, "no built-in law"),
        ({"law": drucker_prager, "friction_angle": -5}, "soil.friction_angle: must be"),
    ],
)
def test_impossible_keys_are_named(soil, words):
    message = refusal(**soil)
    assert message.startswith("case: soil.")
    assert words in message


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return c +* p", "SyntaxError"),
        ("return c * q", "NameError"),
        ("raise SystemExit('no')", "SystemExit: no"),
        ("return state.presure", "Did you mean 'pressure'?"),
        ("return math.sqrt(p)", "ufl.sqrt"),
        ("return math.tan(c * math.pi / 180) * p", "ufl.tan"),
        ("return float(c) * p", "float()"),
        ("return np.sqrt(p)", "ufl.sqrt"),
        ("return np.tan(np.radians(c)) * p", "ufl.tan"),
        ("return np.maximum(p, 1)", "ufl.max_value"),
        ("return np.clip(p, 0, 1)", "UFL symbols"),
        ("return np.where(p > 1, p, c)", "ufl.conditional"),
        ("return max(p, c)", "ufl.max_value"),
        ("return c if p > 1 else 0", "ufl.conditional"),
        ("return c if p else 0", "ufl.conditional"),
        ("return c if p == 0 else p", "ufl.eq"),
        ("return c if 2 * p != 0 else p", "ufl.eq"),
        ("return ufl.conditional(state.shear_rate == 0, c, p)", "ufl.eq"),
        ("return c or p", "ufl.conditional"),
        ("return c * state.strain_rate", "not a tensor of shape (3, 3)"),
        ("return c, p", "not a tuple"),
        ("return p > c", "not a condition"),
        ("c * p", "is `return` missing?"),
        ("return p - c", "negative (-2 Pa) at rest"),
        ("return c - p", "at pressure 1000 Pa"),
        ("return c * (0.5 - state.x[1])", "negative"),
        ("return state.x[2]", "Error"),
        ("return c / p", "not finite (inf)"),
        ("return p * ufl.ln(p)", "not finite (nan)"),
        ("return p / ufl.sqrt(ufl.inner(state.strain_rate, state.strain_rate))", "not finite"),
        ("return ufl.sqrt(p * state.shear_rate)", "slope against shear_rate is not finite"),
    ],
)
def test_a_faulty_law_is_blamed_on_its_line(law_file, body, words):
    message = refusal(law=law_file(body))
    assert "my_law.py, line 4: " in message
    assert words in message
    assert message.endswith(f"\n    {body}")


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return 7", 7),
        ("return 0", 0),
        ("return c", 2),
        ("return np.tan(np.pi / 4) * p * math.sqrt(4) + np.float64(1) * c", 202),
        ("return ufl.conditional(p > 1, c / p, 0)", 0.02),
        ("return c + c / (1 + ufl.exp(p))", 2),
        ("return abs(p) ** c + sum([c, c])", 10004),
        ("return 0 if c is None or c == 'auto' else c", 2),
        ("return c * (3 - state.x[1]) * state.density", 7400),
        ("return 2 * ufl.inner(state.strain_rate, state.strain_rate)", 16),
        ("return ufl.tr(ufl.dev(state.strain_rate) * state.strain_rate.T)", 8),
    ],
)
def test_a_sound_law_is_accepted(law_file, body, expected):
    assert strength(load_law(case_with(law=law_file(body)))) == pytest.approx(expected)


def test_faults_in_the_signature(law_file):
    law = law_file("return mu * p", "state, *, mu")
    assert "soil.mu: is missing, and law (" in refusal(law=law)
    assert "my_law.py, line 2) has no such parameter. Did you mean 'mu'?" in refusal(law=law, mue=1)
    assert "Did you mean 'law'?" in refusal(law=law + "s")
    assert "line 2: A law takes the state first" in refusal(law=law_file("return 1", "*, state"))
    assert "Use state.density" in refusal(law=law_file("return 1", "state, density=1"))


def test_an_edit_of_the_same_size_and_time_takes_effect(law_file, tmp_path):
    for number in (3, 4):
        law = law_file(f"return {number}")
        os.utime(tmp_path / "my_law.py", (0, 0))
        assert strength(load_law(case_with(law=law))) == number
    assert os.listdir(tmp_path) == ["my_law.py"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_law_saved_on_windows(law_file, encoding):
    assert strength(load_law(case_with(law=law_file("return c", encoding=encoding)))) == 2


def test_any_callable_is_a_law():
    class Linear:
        def __call__(self, state, slope):
            return slope * state.pressure

    assert strength(load_law(case_with(law=Linear(), slope=3))) == 300
    assert strength(load_law(case_with(law=functools.partial(Linear(), slope=2)))) == 200
    assert strength(load_law(case_with(law=lambda state, **keys: keys["a"][1], a=[1, 5]))) == 5
    assert f"{__file__}, line" in refusal(law=lambda state: -1)


def test_numbers_become_constants_and_do_not_enter_the_form():
    square = mesh.create_unit_square(MPI.COMM_SELF, 1, 1)
    x = ufl.SpatialCoordinate(square)
    seen = {}

    def law(state, *, given, default=1, word="a", switch=True):
        seen.update(given=given, default=default, word=word, switch=switch)
        return given * state.pressure + default

    signatures = set()
    for given in (0, 2.5):
        bound = load_law(case_with(law=law, given=given)).bind(square)
        signatures.add((bound(State(*[x[0]] * 5, x)) * ufl.dx).signature())
    assert len(signatures) == 1
    assert isinstance(seen["default"], fem.Constant)
    assert (seen["given"].value, seen["word"], seen["switch"]) == (2.5, "a", True)
