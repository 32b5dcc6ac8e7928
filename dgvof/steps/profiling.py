"""Name the parts of a run for PETSc's `-log_view`."""

from petsc4py import PETSc


def stage(name: str) -> PETSc.LogStage:
    """A context whose time is logged under this name."""
    return PETSc.Log.Stage(name)
