"""Counterexample-guided refinement, after the method of sweap (Azzopardi, Di Stefano and Piterman).

`analysis` learns from plays that are given as plain formulas (`plays`), and serves both engines. `symbolic` takes such
plays from a stalemate of the symbolic engine.
"""

from cegar.refinement.counterexamples.symbolic import lessons

__all__ = ["lessons"]
