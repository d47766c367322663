"""Strategies as programs, automata, drawings and models."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from games.problem import Problem
    from games.strategy import Strategy
    from smtbridge import Bridge

_MODULES = {".hoa": "hoa", ".dot": "dot", ".py": "python", ".c": "c", ".smv": "smv", ".svg": "svg"}
EXTENSIONS = tuple(_MODULES)
_SECONDS = 4.0


def write(problem: Problem, strategy: Strategy, extension: str, bridge: Bridge, *, seconds: float = _SECONDS) -> str:
    """The text of a winning strategy in the format of the extension.

    About `seconds` are spent, at most, on making it short. What is left undone then costs length only: the text always
    plays exactly as `witness.playing.play.Simulator` does.
    """
    from witness.program.simplify import simplified

    if extension not in _MODULES:
        raise ValueError(f"cannot write a strategy as '{extension}'; choose from {', '.join(EXTENSIONS)}")
    writer = importlib.import_module(f"{__name__}.{_MODULES[extension]}")
    budget = bridge.limited(seconds)
    text: str = writer.write(simplified(problem, strategy, bridge, seconds * 0.8), budget)
    return text


def write_all(
    problem: Problem, strategy: Strategy, extensions: Iterable[str], bridge: Bridge, warn: Callable[[str], object]
) -> dict[str, str]:
    """The texts by extension."""
    return {extension: write(problem, strategy, extension, bridge) for extension in extensions}
