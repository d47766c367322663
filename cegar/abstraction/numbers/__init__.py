"""Eliminating the numbers that a player chooses: by menus of test points, by lemmas, or exactly."""
