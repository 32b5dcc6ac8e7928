"""Finite volumes: a grid, and forms evaluated over its regions. It knows no soil."""
