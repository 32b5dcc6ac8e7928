"""The paper's own procedure, `numerics.scheme = "simple"`."""

from .scheme import SimpleScheme

__all__ = ["SimpleScheme"]
