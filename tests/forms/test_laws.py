"""The built-in laws against their criteria, written in principal stresses where they have one."""

import numpy as np
import pytest
import ufl
from mpi4py import MPI

from dgvof.case import load_case
from dgvof.forms import laws
from dgvof.fv.assembly import Pointwise
from dgvof.law import Law
from dgvof.law.evaluation import COMPRESSION, SIMPLE_SHEAR
from dgvof.law.loading import built_in_laws
from dgvof.law.parameters import RANGES
from dgvof.law.trial import sample
from dgvof.solver.simulation import Simulation

SOIL = {"friction_angle": 25.0, "cohesion": 5000.0}
SIN, COS, TAN = (f(np.radians(25)) for f in (np.sin, np.cos, np.tan))
GRAINS = {"mu_s": 0.32, "delta_mu": 0.28, "i0": 0.4, "grain_diameter": 0.01, "grain_density": 2500}
PARAMETERS = {
    "drucker_prager": SOIL,
    "mohr_coulomb": SOIL,
    "matsuoka_nakai": SOIL,
    "von_mises": {"cohesion": 4000},
    "herschel_bulkley": {"cohesion": 30, "consistency": 7, "flow_index": 0.4},
    "mu_i": GRAINS,
    "mu_j": {"mu_s": 0.4, "delta_mu": 0.3, "j0": 0.005, "fluid_viscosity": 0.1},
    "softening": SOIL | {"residual_friction_angle": 15, "softening_strain": 0.2},
}


def values(name, direction=SIMPLE_SHEAR, pressure=2e4, shear_rate=1.0, plastic_strain=0.0, **keys):
    law = Law(getattr(laws, name), PARAMETERS[name] | keys)
    state = {"pressure": pressure, "shear_rate": shear_rate, "plastic_strain": plastic_strain}
    return sample(law, np.zeros(2), direction, density=1850, **state)


def strength(*args, **keys):
    return values(*args, **keys).strength


def random_flows():
    """Traceless strain rates of unit shear rate, with the two triaxial ones."""
    yield from (COMPRESSION, -COMPRESSION)
    for gradient in np.random.default_rng(1).normal(size=(6, 3, 3)):
        rate = gradient + gradient.T - 2 / 3 * np.trace(gradient) * np.eye(3)
        yield rate / np.sqrt(2 * np.sum(rate**2))


def principal_stresses(name, rate, **keys):
    """Compression positive, ascending, at a pressure of 20 kPa."""
    return np.linalg.eigvalsh(2e4 * np.eye(3) - 2 * strength(name, rate, **keys) * rate)


@pytest.mark.parametrize(
    ("angle", "slope"), [(19.8, 0.33244), (25, 0.41057), (45, 0.65465), (65, 0.80302)]
)
def test_drucker_prager_has_the_papers_slope(angle, slope):
    found = strength("drucker_prager", pressure=1, friction_angle=angle, cohesion=0)
    assert found == pytest.approx(slope, abs=5e-6)


def test_drucker_prager_intercept_and_shear_box():
    assert strength("drucker_prager", pressure=0) == pytest.approx(4402.38, abs=5e-3)
    assert strength("drucker_prager", match="shear_box") == pytest.approx(5000 + 2e4 * TAN)


@pytest.mark.parametrize(("match", "sign"), [("compression", 1), ("extension", -1)])
def test_triaxial_matches_touch_mohr_coulomb(match, sign):
    low, _, high = principal_stresses("drucker_prager", sign * COMPRESSION, match=match)
    assert high - low == pytest.approx((high + low) * SIN + 2 * 5000 * COS)


@pytest.mark.parametrize("rate", list(random_flows()))
def test_mohr_coulomb_circle_touches_the_envelope(rate):
    low, _, high = principal_stresses("mohr_coulomb", rate)
    assert high - low == pytest.approx((high + low) * SIN + 2 * 5000 * COS)


@pytest.mark.parametrize("rate", list(random_flows()))
def test_matsuoka_nakai_satisfies_its_invariants(rate):
    a, b, c = principal_stresses("matsuoka_nakai", rate) + 5000 / TAN
    assert a > 0
    assert (a + b + c) * (a * b + b * c + c * a) / (a * b * c) == pytest.approx(9 + 8 * TAN**2)


@pytest.mark.parametrize("angle", [0, 25, 65])
@pytest.mark.parametrize("sign", [1, -1])
def test_matsuoka_nakai_passes_through_mohr_coulombs_edges(angle, sign):
    smooth, edge = (
        strength(name, sign * COMPRESSION, friction_angle=angle)
        for name in ("matsuoka_nakai", "mohr_coulomb")
    )
    assert smooth == pytest.approx(edge)


def test_plane_strain_has_no_lode_angle_even_with_a_trace():
    rate = np.array([[0.3, 0.2, 0], [0.2, -0.1, 0], [0, 0, 0]])
    assert strength("mohr_coulomb", rate) == pytest.approx(2e4 * SIN + 5000 * COS, rel=1e-14)


def test_von_mises_and_herschel_bulkley():
    assert strength("von_mises") == 4000
    found = values("herschel_bulkley", shear_rate=32)
    assert (found.strength, found.slope) == pytest.approx((30 + 7 * 4, 7 * 0.4 / 8))


def friction(inertial, **keys):
    """μ and d ln μ / d ln I. At 2500 Pa, I is a hundredth of the shear rate."""
    found = values("mu_i", pressure=2500, shear_rate=100 * inertial, **keys)
    return found.strength / 2500, 100 * inertial * found.slope / found.strength


def test_mu_i_is_the_published_curve_in_dense_flow():
    inertial = np.geomspace(1e-6, 1, 20)
    assert friction(inertial)[0] == pytest.approx(0.32 + 0.28 / (0.4 / inertial + 1))


def test_mu_i_guard_widens_the_well_posed_range():
    def well_posed(**keys):
        mu, chi = friction(np.geomspace(0.02, 10, 100), **keys)
        return 4 * chi * (1 - chi) > mu**2 * (1 - chi / 2) ** 2

    assert well_posed().all()
    assert not well_posed(i_linear=1e9).all()


def test_softening_decays_from_peak_to_residual():
    peak, residual = 5000 + 2e4 * TAN, 2e4 * np.tan(np.radians(15))
    found = strength("softening", plastic_strain=[0, 0.2, 100], match="shear_box")
    assert found == pytest.approx([peak, residual + (peak - residual) / np.e, residual])


@pytest.mark.parametrize("name", built_in_laws())
def test_every_parameter_has_a_range(name):
    assert set(getattr(laws, name).__annotations__) <= {*RANGES, "state", "match", "return"}


@pytest.mark.parametrize(
    ("direction", "rate"), [(0 * SIMPLE_SHEAR, 1e-15), (COMPRESSION, 1e-15), (COMPRESSION, 3.0)]
)
@pytest.mark.parametrize("pressure", [0.0, 2e4])
def test_compiled_laws_and_slopes_are_finite_and_as_evaluated(compiled, direction, rate, pressure):
    expected = [values(name, direction, pressure, rate, 0.1) for name in built_in_laws()]
    found = compiled(pressure, rate, direction)
    assert np.isfinite(found).all()
    assert found[:, 0] == pytest.approx([each.strength.item() for each in expected])
    # γ̇ dτ/dγ̇ is the stress that enters the tangent.
    stresses = [rate * each.slope.item() for each in expected]
    assert rate * found[:, 1] == pytest.approx(stresses, abs=1e-6)


@pytest.mark.parametrize("name", built_in_laws())
def test_every_law_converges_on_the_collapsing_block_in_few_iterations(name):
    soil = {f"soil.{key}": value for key, value in PARAMETERS[name].items()}
    if "soil.friction_angle" in soil:
        del soil["soil.cohesion"]  # the demo's own sand: with cohesion this coarse block stands
    case = load_case("demo_phi25", {"mesh.cells": [24, 8], "soil.law": name} | soil)
    with Simulation(case, comm=MPI.COMM_SELF) as simulation:
        steps = []
        while simulation.time < case.time.end:
            steps.append(simulation.step())
    assert all(step.converged for step in steps)
    assert np.mean([step.iterations for step in steps]) <= 8


@pytest.fixture(scope="module")
def compiled():
    with Simulation(load_case("demo_phi25", {"mesh.cells": [3, 1]})) as simulation:
        region = simulation._region
    inputs = [region.constant(value) for value in (0.0, 0.0, np.zeros((3, 3)))]
    pressure, rate, direction = inputs[0], ufl.variable(inputs[1]), inputs[2]
    state = laws.State(pressure, rate, rate * direction, 0.1, 1850, region.geometry.centre)
    strengths = [
        Law(function, (function.__kwdefaults__ or {}) | PARAMETERS[name]).bind(region.mesh)(state)
        for name, function in built_in_laws().items()
    ]
    table = region.in_cells((len(strengths), 2))
    fill = Pointwise(
        region, table, ufl.as_matrix([[each, ufl.diff(each, rate)] for each in strengths])
    )

    def evaluate(*numbers):
        for constant, number in zip(inputs, numbers, strict=True):
            constant.set(number)
        fill()
        return table.rows[0].reshape(-1, 2).copy()

    return evaluate
