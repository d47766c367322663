"""Solving the abstract game directly, as a Rabin game whose pairs are colours and ranks."""
