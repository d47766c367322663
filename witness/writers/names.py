"""What generated code has to name, and text that is safe in its comments."""

from __future__ import annotations

import re

from games.problem import at
from theories.syntax import Var
from witness.program.model import Program


def step_variables(program: Program) -> list[Var]:
    """All that an expression may read, but for location flags."""
    problem = program.problem
    memory = (cell.var for cell in program.memory)
    return [*problem.state, *problem.inputs, *problem.outputs, *memory, *(var.next for var in problem.state)]


def location_flags(program: Program) -> list[Var]:
    return [at(name).var for name in program.problem.location]


def remark(text: str) -> str:
    """The text on one line of ASCII, with nothing that could end a comment or a docstring."""
    escaped = text.encode("ascii", "backslashreplace").decode()
    return re.sub(r'[^ -~]|\\|"|(?<=\*)/|(?<=/)\*|(?<=\?)\?', "_", escaped)
