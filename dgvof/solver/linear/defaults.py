"""The PETSc options that each solver starts from."""

from petsc4py import PETSc

from dgvof.solver.linear.multigrid import level_count

#: A factorisation beats multigrid for the pressure in 2-D, up to these sizes.
DIRECT_CELLS, DIRECT_RANKS = 500_000, 16
#: Up to this many cells, each rank factorises the whole sooner than MUMPS shares out the work.
REPEATED_CELLS = 20_000
UNSYMMETRIC = {"ksp_type": "gmres", "ksp_rtol": 1e-6}
#: PETSc takes any pivot below 2e-14 for zero, but ours have units: small cells give smaller ones.
NO_PIVOT = 1e-300


def defaults(cells: int, dim: int, ranks: int) -> dict[str, object]:
    """The options for a region of this size, with their prefixes."""
    transport = {"ksp_rtol": 1e-8, "sub_pc_factor_zeropivot": NO_PIVOT, "pc_type": "bjacobi"}
    multigrid = {"ksp_type": "cg", "ksp_rtol": 1e-12, "pc_type": "gamg"}
    direct = dim == 2 and cells <= DIRECT_CELLS and ranks <= DIRECT_RANKS
    solvers = {
        "flow_": _flow(ranks, level_count(cells, dim)),
        "pressure_": _direct("cholesky", cells, ranks) if direct else multigrid,
        "rescue_": _direct("lu", cells, ranks),
        "displacement_": transport,
        "grains_": transport,
        "overburden_": transport,
        "consolidation_": transport,
        "diffusion_": _direct("cholesky", cells, ranks) if direct else multigrid,
        "surge_": transport | {"ksp_rtol": 1e-4},
        # Only the paper's procedure has these two. Upwind convection leaves them unsymmetric.
        "momentum_": _direct("lu", cells, ranks) if direct else multigrid | UNSYMMETRIC,
        "fraction_": transport | {"ksp_rtol": 1e-12},
    }
    return {prefix + key: value for prefix, own in solvers.items() for key, value in own.items()}


def seepage_defaults(cells: int, dim: int, ranks: int) -> dict[str, object]:
    iterative = {"ksp_type": "bcgs", "ksp_rtol": 1e-8, "pc_type": "asm", "sub_pc_factor_levels": 1}
    iterative["sub_pc_factor_zeropivot"] = NO_PIVOT
    own = _direct("lu", cells, ranks) if dim == 2 or cells <= REPEATED_CELLS else iterative
    return {f"seepage_{key}": value for key, value in own.items()}


def _flow(ranks: int, levels: int) -> dict[str, object]:
    """Full Newton steps, each by GMRES with a coarse solve and then block ILU."""
    local, coarse = ("sub_", "redundant_") if ranks > 1 else ("", "")
    return {
        "snes_linesearch_type": "basic",
        # Only the size of Newton's update decides whether a step has converged.
        "snes_max_linear_solve_fail": 1000,
        "snes_divergence_tolerance": PETSc.UNLIMITED,
        "ksp_type": "gmres",
        "ksp_rtol": 1e-2,
        # GMRES then judges the forces. From the left it would judge the velocities, which hardly
        # show an error in rigid soil.
        "ksp_pc_side": "right",
        "ksp_gmres_restart": 50,
        "ksp_max_it": 100,
        "pc_type": "mg",
        "pc_mg_levels": levels,
        "pc_use_amat": False,
        "pc_mg_type": "kaskade",
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "bjacobi" if ranks > 1 else "ilu",
        # In the mesh's own order, resting soil takes up to thirty times the iterations.
        f"mg_levels_{local}pc_factor_mat_ordering_type": "rcm",
        f"mg_levels_{local}pc_factor_zeropivot": NO_PIVOT,
        f"mg_coarse_{coarse}pc_factor_zeropivot": NO_PIVOT,
    }


def _direct(kind: str, cells: int, ranks: int) -> dict[str, object]:
    own = {"pc_type": kind, "pc_factor_mat_ordering_type": "nd", "pc_factor_zeropivot": NO_PIVOT}
    if ranks > 1 and cells > REPEATED_CELLS:
        own = {"pc_type": kind, "pc_factor_mat_solver_type": "mumps"}
    elif ranks > 1:
        own = {"pc_type": "redundant"} | {f"redundant_{key}": value for key, value in own.items()}
    return {"ksp_type": "preonly", **own}
