"""The files of a run, held against a motion that is known."""

import json
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import pyvista

import dgvof
from dgvof import InputError, SolverError, load_results, simulate
from dgvof.solver.readout import field_names
from tests.output.prescribed import DENSITY, gliding_case

pytestmark = pytest.mark.usefixtures("gliding")


def test_the_summary_measures_the_block():
    summary = json.loads((simulate(gliding_case()).folder / "summary.json").read_text())
    expected = {
        "status": "finished", "version": dgvof.__version__, "ranks": 1, "cells": 192, "steps": 4,
        "nonlinear_iterations": 8, "unconverged_steps": 0, "volume_error": 0, "fraction_min": 0,
        "fraction_max": 1, "fields": "fields.pvd", "restarts": [], "format": 1,
    }  # fmt: skip
    assert {key: summary[key] for key in expected} == expected
    assert summary["versions"].keys() == {"dgvof", "dolfinx", "petsc", "forms"}
    assert [output["t"] for output in summary["outputs"]] == [0, 0.5, 1]
    last = summary["outputs"][-1]
    assert last["centroid"] == pytest.approx([4, 1])
    assert last["forces"] == {"bottom": [0, -1000]}
    names = "front", "max_depth", "max_speed", "kinetic_energy", "potential_energy"
    mass = 8 * DENSITY
    assert [last[name] for name in names] == pytest.approx([5.75, 2, 2, 2 * mass, 9.81 * mass])


def test_lost_soil_shows_as_a_volume_error_and_leaves_no_front():
    results = simulate(gliding_case(time__end=6, time__outputs=[5], output__plots=True))
    assert [output["volume_error"] for output in results.outputs] == [0, 0.5, 1]
    assert results.output()["front"] is None
    assert np.isnan(results.history["centroid_x"][-1])
    assert results.surface() == []
    assert (results.folder / "summary.png").exists()


def test_the_history_has_grown_by_a_row_when_the_callback_is_called():
    seen = []

    def look(simulation):
        results = load_results("out")
        seen.append((simulation.time, results.status, results.history["t"].tolist()))

    history = simulate(gliding_case(), "out", callback=look).history
    times = [0.25, 0.5, 0.75, 1]
    assert seen == [(t, "running", times[: index + 1]) for index, t in enumerate(times)]
    np.testing.assert_allclose(history["centroid_x"], 2 + 2 * history["t"])
    np.testing.assert_allclose(history["force_bottom_y"], -1000 * history["t"])
    assert set(history["dt"]) == {0.25}


@pytest.mark.parametrize("fields", [True, False])
def test_the_tables_hold_depth_surface_and_failure_line(fields):
    results = simulate(gliding_case(output__fields=fields))
    for name, header in [("profile", "t,x,depth"), ("surface", "t,line,x,y")]:
        assert (results.folder / f"{name}.csv").read_text().startswith(f"{header}\n0.0,0")
    x, depth = results.profile(0.5).T
    np.testing.assert_allclose(depth, 2.0 * ((x > 1) & (x < 5)), atol=1e-12)
    (surface,) = results.surface(0.5)
    assert (surface[0].tolist(), surface[-1].tolist(), surface[:, 1].max()) == ([1, 0], [5, 0], 2)
    (failure,) = results.failure_line(0.5)
    np.testing.assert_allclose(failure[:, 0], 4)
    assert (results.folder / "fields.pvd").exists() == fields
    assert not (results.folder / "outlines").exists()


@pytest.mark.parametrize(
    ("dimension", "shape"),
    [(2, "quadrilateral"), (2, "triangle"), (3, "hexahedron"), (3, "tetrahedron")],
)
def test_pyvista_reads_the_fields_as_a_time_series(dimension, shape):
    results = simulate(gliding_case(dimension, mesh__cell_type=shape))
    reader = pyvista.get_reader(results.folder / results.summary["fields"])
    assert reader.time_values == [0, 0.5, 1]
    reader.set_active_time_value(0.5)
    grid = reader.read()[0]
    assert set(grid.cell_data) == set(field_names())
    sizes = grid.compute_cell_sizes()["Area" if dimension == 2 else "Volume"]
    np.testing.assert_allclose(sizes, (48, 96)[dimension - 2] / results.summary["cells"])
    centres = grid.cell_centers().points
    np.testing.assert_allclose(grid["pressure"], centres[:, dimension - 1])
    assert grid["fraction"] * sizes @ centres[:, 0] / 8 == pytest.approx(3)
    own = results.fields(0.5)
    np.testing.assert_allclose(own.centres, centres, atol=1e-12)
    np.testing.assert_array_equal(own["velocity"], grid["velocity"])


def test_three_dimensions_give_a_depth_map_and_a_surface_mesh():
    results = simulate(gliding_case(3))
    x, y, depth = results.profile().T
    np.testing.assert_allclose(depth, 2.0 * ((x > 2) & (x < 6) & (y < 1)), atol=1e-12)
    reader = pyvista.get_reader(results.folder / "surface.pvd")
    reader.set_active_time_value(1)
    mesh = reader.read()[0]
    assert mesh.bounds == pytest.approx((2, 6, 0, 1, 0, 2))
    assert mesh.n_cells == len(results.surface())
    assert mesh.connectivity()["RegionId"].max() == 0


def test_a_failed_run_keeps_its_results_and_says_why(gliding, monkeypatch, capsys):
    monkeypatch.setattr(gliding, "fails_at", 0.75)
    with pytest.raises(SolverError):
        simulate(gliding_case(output__plots=True), "out")
    results = load_results("out")
    assert (results.status, results.summary["reason"]) == ("failed", "The step failed on purpose.")
    assert (results.times, results.history["t"][-1]) == ([0, 0.5], 0.75)
    assert {"surface.csv", "summary.png"} <= {path.name for path in results.folder.iterdir()}
    assert "Failed at t = 0.75 s" in capsys.readouterr().out


def test_unconverged_steps_are_counted_and_shown(gliding, monkeypatch, capsys):
    monkeypatch.setattr(gliding, "misses_tolerance_at", (0.25, 0.75))
    results = simulate(gliding_case(), "out")
    assert results.summary["unconverged_steps"] == 2
    assert results.history["converged"].tolist() == [0, 1, 0, 1]
    log = capsys.readouterr().out
    assert "t = 0.5 of 1 s, 2 steps, 1 unconverged" in log
    assert "2 unconverged, volume error" in log
    assert log.endswith("Results are in out: open fields.pvd\n")


def test_a_quiet_run_in_another_thread_says_nothing(capsys):
    thread = threading.Thread(target=simulate, args=(gliding_case(), "out"), kwargs={"quiet": True})
    thread.start()
    thread.join()
    assert load_results("out").status == "finished"
    assert capsys.readouterr() == ("", "")


def test_asking_for_what_is_not_there_gets_a_message(tmp_path):
    results = simulate(gliding_case(output__fields=False))
    with pytest.raises(InputError, match=r"no output at t = 0.7. The nearest are 0, 0.5, 1"):
        results.profile(0.7)
    with pytest.raises(InputError, match=r"output.fields = false"):
        results.fields()
    with pytest.raises(InputError, match=r"has no summary.json"):
        load_results(tmp_path)
    for text, cause in [
        ("{", "is damaged"),
        ("[1]", "not written by dgvof"),
        ('{"format": 99, "versions": {"dgvof": "7.0"}}', "dgvof 7.0. Upgrade"),
    ]:
        (tmp_path / "summary.json").write_text(text)
        with pytest.raises(InputError, match=cause):
            load_results(tmp_path)


def test_the_manual_s_example_runs_without_dolfinx_or_mpi(monkeypatch):
    root = Path(__file__).parents[2]
    (example,) = re.findall(
        r"```python\n(.*?)```", (root / "docs/results.md").read_text("utf-8"), re.S
    )
    simulate(gliding_case(time__end=2, time__outputs=[0.6]), "results/demo_cohesive")
    monkeypatch.setenv("PYTHONPATH", str(root))
    barred = "import sys; sys.modules.update(dolfinx=None, mpi4py=None, petsc4py=None)\n"
    output = subprocess.check_output([sys.executable, "-c", barred + example], text=True)
    assert output == "finished [0.0, 0.6, 2.0] 7.75\n"
