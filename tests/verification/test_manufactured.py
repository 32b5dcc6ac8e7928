"""Chosen velocities and pressures, driven by the force that they need."""

import numpy as np
import pytest
import ufl

import dgvof
from tests.runs import advance, slope, values
from tests.verification import grids

PI = np.pi


def viscosity(x):
    """Varies twentyfold."""
    return ufl.exp(2 * x[0] + x[1])


def viscous_law(state):
    return viscosity(state.x) * state.shear_rate


def vortex(x, maths):
    """Free of divergence, and zero on the sides of the unit square or cube."""
    sin = maths.sin
    planar = [
        sin(PI * x[0]) ** 2 * sin(2 * PI * x[1]),
        -sin(2 * PI * x[0]) * sin(PI * x[1]) ** 2,
    ]
    return planar if len(x) == 2 else [*(u * sin(PI * x[2]) for u in planar), 0 * x[2]]


def pressure(x, maths):
    return 10 * maths.cos(PI * x[0]) * maths.cos(PI * x[1])


def steady_force(x, t, density):
    x = ufl.variable(x)
    v = ufl.as_vector(vortex(x, ufl))
    gradient = ufl.diff(v, x)
    stress = viscosity(x) * (gradient + gradient.T) - pressure(x, ufl) * ufl.Identity(len(x))
    i, j = ufl.indices(2)
    return density * gradient * v - ufl.as_vector(ufl.diff(stress, x)[i, j, j], i)


def filled(mesh, dim, density, **tables):
    """A domain without gravity, full of the variably viscous fluid."""
    return dgvof.Case(
        gravity=[0] * dim,
        mesh=mesh,
        soil={"density": density, "law": viscous_law}
        | {"regularization": 1e20, "min_viscosity": 1e-20},
        ambient={"density": density},
        initial={"box": [[-1] * dim, [2] * dim]},
        numerics={"tolerance": 1e-6},
        **tables,
    )


def steady_errors(mesh, dim):
    """The cell size, and the rms errors of velocity and of the inner pressure, in creeping flow."""
    case = filled(mesh, dim, 1e-3, time={"end": 2e-2, "step": 1e-2})
    with dgvof.Simulation(case, body_force=steady_force) as simulation:
        assert advance(simulation)[-1].converged
        x, volumes = simulation.centres.T, simulation.volumes
        v = values(simulation, "velocity") - np.transpose(vortex(x, np))
        p = values(simulation, "pressure") - pressure(x, np)
        # A wall's pressure is extrapolated hydrostatically, which is first order in its own cells.
        within = (abs(x - 0.5) < 0.375).all(axis=0)
        spread = np.cov(p[within], aweights=volumes[within], ddof=0) ** 0.5
        return len(volumes) ** (-1 / dim), (volumes @ v**2).sum() ** 0.5, spread


@pytest.mark.parametrize(
    ("grid", "dim", "sizes", "orders", "finest"),
    [
        (grids.cartesian, 2, (32, 64, 128), (1.9, 1.8), 5e-4),
        (grids.distorted, 2, (32, 64, 128), (1.9, 1.8), 5e-4),
        (grids.triangles, 2, (12, 24, 48), (1.5, 0.8), 2e-3),
        pytest.param(grids.tetrahedra, 3, (6, 10, 16), (1.5, 0.8), 2e-2, marks=pytest.mark.slow),
    ],
)
def test_velocity_and_pressure_converge_in_space(grid, dim, sizes, orders, finest, tmp_path):
    h, velocity, pressure = np.transpose([steady_errors(grid(n, tmp_path), dim) for n in sizes])
    assert slope(h, velocity) > orders[0]
    assert slope(h, pressure) > orders[1]
    assert velocity[-1] < finest


def test_first_order_in_time():
    """The vortex times sin 4t, on one grid, against the limit of small steps."""

    def force(x, t, density):
        growth = 4 * density * ufl.cos(4 * t) * ufl.as_vector(vortex(x, ufl))
        stokes = steady_force(x, t, 0)
        convection = steady_force(x, t, density) - stokes
        return growth + ufl.sin(4 * t) * stokes + ufl.sin(4 * t) ** 2 * convection

    def final(step):
        case = filled(grids.cartesian(24, None), 2, 100.0, time={"end": 0.4, "step": step})
        with dgvof.Simulation(case, body_force=force) as simulation:
            advance(simulation)
            exact = np.sin(1.6) * np.transpose(vortex(simulation.centres.T, np))
            return values(simulation, "velocity") - exact

    steps = [0.1, 0.05, 0.025, 0.0125]
    errors = [final(step) for step in steps]
    changes = np.sqrt(np.mean(np.diff(errors, axis=0) ** 2, axis=(1, 2)))
    assert slope(steps[1:], changes) == pytest.approx(1, abs=0.1)
    assert np.std(errors[-1]) < 0.025
