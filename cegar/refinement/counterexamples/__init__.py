"""Counterexample-guided refinement, after Azzopardi, Di Stefano, Piterman and Schneider (2025).

`analysis` learns from plays that are given as plain formulas (`plays`), and serves both engines. `symbolic` takes such
plays from a stalemate of the symbolic engine.
"""

from cegar.refinement.counterexamples.symbolic import lessons

__all__ = ["lessons"]
