"""Starting MPI, errors across ranks, notices and signals."""
