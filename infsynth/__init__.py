"""Reactive synthesis over infinite state, with checked verdicts.

    result = infsynth.solve(infsynth.load("lift.prog"), timeout=60)
    if result.verdict == "realizable":
        result.strategy.save("lift.py")

The names in `__all__` are the public interface. Submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from infsynth.errors import CheckError, Error, InternalError, LimitError, PlayError, SpecificationError, UsageError

__version__ = "0.1.0"
__all__ = [
    "CheckError",
    "Error",
    "Expression",
    "Game",
    "InternalError",
    "LimitError",
    "Play",
    "PlayError",
    "Problem",
    "Result",
    "SpecificationError",
    "Strategy",
    "UsageError",
    "always",
    "eventually",
    "load",
    "next_step",
    "parse",
    "solve",
]

if TYPE_CHECKING:
    from infsynth.api import (
        Expression,
        Game,
        Play,
        Problem,
        Result,
        Strategy,
        always,
        eventually,
        load,
        next_step,
        parse,
        solve,
    )
else:

    def __getattr__(name):
        """Import the API on first use: the command line does not need it."""
        if name not in __all__:
            raise AttributeError(f"module 'infsynth' has no attribute '{name}'")
        return getattr(import_module("infsynth.api"), name)

    def __dir__():
        return [*__all__, "__version__"]
