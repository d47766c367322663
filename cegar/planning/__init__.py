"""Deciding a problem by way of easier ones: its independent parts, stronger goals, and fewer guarantees.

It stands above the loop, and promises a strategy for the problem as it was given, which the checker can judge alone.
"""

from cegar.planning.engines import with_smt
from cegar.planning.plan import decide

__all__ = ["decide", "with_smt"]
