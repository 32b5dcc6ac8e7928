"""Depths, contours, forces and energies: arrays in, arrays out."""
