"""Solving games on the abstraction: attractors, ranks, and the Rabin fixpoint that nests them."""
