"""Writing a problem in another format."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from frontends.source import Diagnostic, InputError
from games.reductions.plain import plain

if TYPE_CHECKING:
    from games.problem import Problem
    from smtbridge import Bridge

TARGETS = ("prog", "issy", "llissy", "dot", "vmt", "smv")


class Inexpressible(Exception):
    """Raised by a writer, with what its format cannot express and where."""


def translate(problem: Problem, to: str, bridge: Bridge) -> str:
    """The problem as text. In `prog`, `issy` and `llissy` it is realizable exactly if the problem is.

    Raises `InputError` where the target cannot express the problem.
    """
    if to not in TARGETS:
        raise InputError(Diagnostic(problem.name, f"cannot translate to '{to}'; choose from {', '.join(TARGETS)}"))
    if to != "dot":
        problem = plain(problem)
    try:
        text: str = import_module(f"frontends.translate.{to}").write(problem, bridge)
    except Inexpressible as reason:
        raise InputError(Diagnostic(problem.name, f"cannot translate to {to}: {reason}")) from None
    return text
