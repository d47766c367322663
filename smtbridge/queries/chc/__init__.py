"""Linear Horn clauses. `solve` returns a solution or a derivation of false, and only after checking it."""

from smtbridge.queries.chc.solving import solve

__all__ = ["solve"]
