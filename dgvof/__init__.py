"""Collapsing soil and other granular material, by finite volumes in FEniCSx."""

__version__ = "0.1.0"
