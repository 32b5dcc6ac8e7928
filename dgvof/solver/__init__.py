"""The model of a case, its state, and a module for each part of a time step."""
