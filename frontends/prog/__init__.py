"""The `.prog` format: the arenas of sweap (Azzopardi, Di Stefano and Piterman), in its old and new syntax."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends.prog.arena import build_problem
from frontends.prog.program import read_program
from frontends.source import Source
from games.problem import Problem

if TYPE_CHECKING:
    from smtbridge import Bridge


def read(source: Source, bridge: Bridge) -> Problem:
    return build_problem(source, read_program(source), bridge)
