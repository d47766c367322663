"""The finite synthesisers, and how those that run as child processes are called."""

from __future__ import annotations

import os
import shutil
from typing import NamedTuple

from cegar.engines.ltl.refused import Refused


class Tool(NamedTuple):
    """Each prints a line `REALIZABLE` or `UNREALIZABLE`, and after the first a Mealy machine in HOA."""

    arguments: tuple[str, ...]
    """The path of a file with the formula comes next."""
    inputs: str
    outputs: str
    unrealizable_status: int


TOOLS = {
    "strix": Tool(("-o", "hoa", "-F"), "--ins", "--outs", 0),
    "semml": Tool(("semmlMain", "--outputFormat", "HOA", "--formulaFile"), "--env", "--sys", 0),
    "ltlsynt": Tool(("-F",), "--ins", "--outs", 1),
}
NAMES = ("spot", *TOOLS)


def locate(name: str) -> str:
    """The executable of an external synthesiser. Raises `Refused` if there is none."""
    if name not in TOOLS:
        raise Refused(f"there is no external synthesiser '{name}'; choose from {', '.join(NAMES)}")
    variable = f"INFSYNTH_{name.upper()}"
    given = os.environ.get(variable)
    if found := shutil.which(given or name):
        return found
    if given:
        raise Refused(f"{variable} is '{given}', which is not an executable file")
    raise Refused(f"the synthesiser '{name}' is not installed: put it on PATH, or set {variable} to its executable")
