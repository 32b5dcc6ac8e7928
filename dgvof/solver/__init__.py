"""The state, the clock, and a module for each part of a time step."""
