"""The parts of a time step: each assembles its forms with DOLFINx and solves with PETSc."""
