"""The PETSc options that each solver starts from."""

import contextlib
from collections.abc import Iterator, Mapping

from petsc4py import PETSc

Options = Mapping[str, object]


def defaults(cells: int, dim: int, ranks: int) -> dict[str, object]:
    flow = {
        "snes_linesearch_type": "basic",
        "snes_max_linear_solve_fail": 1000,
        "snes_divergence_tolerance": -3,
        "ksp_type": "gmres",
        "ksp_gmres_restart": 60,
        "ksp_max_it": 120,
        "ksp_rtol": 1e-2,
        "ksp_diagonal_scale": True,
        "pc_type": "mg",
        "pc_mg_levels": 2,
        "pc_mg_type": "kaskade",
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "asm" if ranks > 1 else "ilu",
        "mg_levels_sub_pc_factor_levels" if ranks > 1 else "mg_levels_pc_factor_levels": 1,
    }
    pressure: dict[str, object] = {"ksp_type": "cg", "ksp_rtol": 1e-12, "pc_type": "gamg"}
    if dim == 2:
        pressure = {"ksp_type": "preonly", "pc_type": "cholesky"}
        pressure |= (
            {"pc_factor_mat_solver_type": "mumps"}
            if ranks > 1
            else {"pc_factor_mat_ordering_type": "nd"}
        )
    displacement = {"ksp_type": "gmres", "ksp_rtol": 1e-8, "pc_type": "bjacobi"}
    solvers = {"flow_": flow, "pressure_": pressure, "displacement_": displacement}
    return {prefix + key: value for prefix, own in solvers.items() for key, value in own.items()}


@contextlib.contextmanager
def in_force(options: Options) -> Iterator[None]:
    """Put options into PETSc's database for a while. Those already there take precedence."""
    database = PETSc.Options()
    added = [key for key in options if key not in database]
    for key in added:
        database[key] = options[key]
    try:
        yield
    finally:
        for key in added:
            del database[key]
