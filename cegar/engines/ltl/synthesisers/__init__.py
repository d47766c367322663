"""Solving a finite specification, with the winner's strategy either way. Nothing here knows of arithmetic.

`in_process.Spot` uses Spot's library, and `external.External` one of the programs that `locate` finds.
"""

from cegar.engines.ltl.synthesisers.tools import NAMES, locate

__all__ = ["NAMES", "locate"]
