"""The paper's own procedure, `numerics.scheme = "simple"`."""

from dgvof.solver.simple.scheme import SimpleScheme

__all__ = ["SimpleScheme"]
