"""Reactive synthesis over infinite state, with checked verdicts.

    result = infsynth.solve(infsynth.load("lift.prog"), timeout=60)
    if result.verdict == "realizable":
        result.strategy.save("lift.py")

The names in `__all__` are the public interface. Submodules are not.
"""

from infsynth.errors import CheckError, Error, InternalError, LimitError, PlayError, SpecificationError, UsageError

TYPE_CHECKING = False  # Importing `typing` here would delay the moment from which Ctrl-C ends the command cleanly.
__version__ = "0.1.0"
__all__ = [
    "CheckError",
    "Error",
    "Explanation",
    "Expression",
    "Game",
    "InternalError",
    "LimitError",
    "Play",
    "PlayError",
    "Problem",
    "Quote",
    "Result",
    "SpecificationError",
    "Strategy",
    "UsageError",
    "always",
    "eventually",
    "explain",
    "historically",
    "if_then_else",
    "load",
    "maximum",
    "minimum",
    "next_step",
    "once",
    "parse",
    "previously",
    "solve",
]

if TYPE_CHECKING:
    from infsynth.api.explaining import Explanation, explain
    from infsynth.api.expression import (
        Expression,
        always,
        eventually,
        historically,
        if_then_else,
        maximum,
        minimum,
        next_step,
        once,
        previously,
    )
    from infsynth.api.game import Game
    from infsynth.api.problem import Problem, load, parse
    from infsynth.api.solving import Quote, Result, solve
    from infsynth.api.strategy import Play, Strategy
else:

    def __getattr__(name):
        """Import the API on first use: the command line does not need it."""
        from importlib import import_module

        if name not in __all__:
            raise AttributeError(f"module 'infsynth' has no attribute '{name}'")
        parts = ("problem", "expression", "game", "strategy", "solving", "explaining")
        modules = (import_module(f"infsynth.api.{part}") for part in parts)
        return next(getattr(module, name) for module in modules if hasattr(module, name))

    def __dir__():
        return [*__all__, "__version__"]
