"""The linear systems, and how PETSc solves them."""
