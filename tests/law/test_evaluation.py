"""A law's tensor algebra, evaluated without a compiler, against NumPy's."""

import numpy as np
import pytest
import ufl

from dgvof.law.evaluation import Symbols

A, B = np.random.default_rng(1).normal(size=(2, 3, 3))
i, j, k = ufl.indices(3)
ALGEBRA = {
    "inner": (lambda a, b: ufl.inner(a, b), (A * B).sum()),
    "product": (lambda a, b: (a * b.T * a)[0, 2], (A @ B.T @ A)[0, 2]),
    "determinant": (lambda a, b: ufl.det(a + 2 * b), np.linalg.det(A + 2 * B)),
    "inverse": (lambda a, b: ufl.tr(ufl.inv(a) * b), np.trace(np.linalg.solve(A, B))),
    "deviator": (lambda a, b: ufl.dev(a)[1, 1], A[1, 1] - A.trace() / 3),
    "identity": (lambda a, b: ufl.inner(ufl.Identity(3) / 2 + a, b), B.trace() / 2 + (A * B).sum()),
    "indices": (lambda a, b: a[i, j] * b[j, k] * abs(a)[k, i], np.trace(A @ B @ abs(A))),
    "an index used twice": (
        lambda a, b: (a[i, j] * b[i, j]) * ufl.as_tensor(a[i, j], (j, i))[0, 1],
        (A * B).sum() * A[1, 0],
    ),
    "slices": (lambda a, b: ufl.cross(a[0, :], b[:, 1])[2], np.cross(A[0], B[:, 1])[2]),
    "choice": (lambda a, b: ufl.conditional(a[0, 0] < 0, a, b)[2, 1], B[2, 1]),
}


@pytest.mark.parametrize(("formula", "expected"), ALGEBRA.values(), ids=ALGEBRA)
def test_tensor_algebra(formula, expected):
    symbols = Symbols()
    found = symbols.evaluate(formula(symbols.tensor(A), symbols.tensor(B)))
    assert found == pytest.approx(expected, rel=1e-12)


def test_what_only_a_mesh_can_tell_has_no_value():
    symbols = Symbols()
    x = ufl.SpatialCoordinate(symbols.scalar(1).ufl_domain())
    with pytest.raises(NotImplementedError):
        symbols.evaluate(2 * x[0])
