import pytest

from dgvof import time_loop
from tests.output.prescribed import Gliding


@pytest.fixture
def gliding(monkeypatch, tmp_path):
    """`simulate` runs the prescribed motion, in an empty working directory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(time_loop, "Simulation", Gliding)
    return Gliding
