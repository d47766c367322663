"""Termination of loops. `rank` returns ranks and invariants only after checking them against the whole loop."""

from smtbridge.queries.rank.search import rank

__all__ = ["rank"]
