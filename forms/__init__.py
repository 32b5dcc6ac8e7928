"""The discretisation, in UFL alone: no PETSc, no MPI, no files."""
