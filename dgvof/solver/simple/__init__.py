"""The paper's own procedure, `numerics.scheme = "simple"`."""
