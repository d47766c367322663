"""Solvers for the abstract game."""
