"""Affine maps, figures and the stability of a system of maps."""
