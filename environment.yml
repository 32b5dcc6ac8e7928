# DOLFINx as its makers publish it, with PETSc, MPI and a C compiler; and Gmsh with the system
# libraries that it loads. `make setup` installs these, and dgvof's other libraries from PyPI.
name: dgvof
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - mpich
  - python-gmsh
  - pip
