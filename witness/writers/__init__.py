"""Strategies as programs, automata, drawings and models.

Every text is written from one program, which is first proved to play like the strategy (`witness.program`). The same
problem and strategy always give the same text.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from games.problem import Problem
    from games.strategy import Strategy
    from smtbridge import Bridge
    from witness.program.model import Program

_MODULES = {".hoa": "hoa", ".dot": "dot", ".py": "code.python", ".c": "code.c", ".smv": "smv", ".svg": "svg"}
EXTENSIONS = tuple(_MODULES)


def render(program: Program, extension: str) -> str:
    if extension not in _MODULES:
        raise ValueError(f"cannot write a strategy as '{extension}'; choose from {', '.join(EXTENSIONS)}")
    text: str = importlib.import_module(f"{__name__}.{_MODULES[extension]}").write(program)
    return text


def write_all(
    problem: Problem, strategy: Strategy, extensions: Iterable[str], bridge: Bridge, warn: Callable[[str], object]
) -> dict[str, str]:
    """The texts of a checked strategy, by extension. Raises `Rejected` if the program fails its proof."""
    from witness.program.lowering import lower
    from witness.writers.code.limits import warnings

    program = lower(problem, strategy, bridge)
    texts = {extension: render(program, extension) for extension in extensions}
    for warning in warnings(program, texts):
        warn(f"warning: {warning}")
    return texts


def write(problem: Problem, strategy: Strategy, extension: str, bridge: Bridge) -> str:
    """One text, without the warnings."""
    return write_all(problem, strategy, [extension], bridge, lambda _: None)[extension]
