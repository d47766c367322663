"""The words that the formats for people share."""

from __future__ import annotations

import re
from collections.abc import Iterable

from theories.printing import show_value
from theories.syntax import TRUE, Expr, Node, Var
from witness.program.model import Mode, Program
from witness.writers.names import step_variables
from witness.writers.notation import Notation, Text, numbered


def shown(name: str) -> str:
    """The name as it is, in backquotes if it could be read as anything else."""
    clear = re.fullmatch(r"[^\W\d]\w*|\[[^][`]*\]", name) and name not in ("true", "false")
    return name if clear else f"`{name.replace('`', '``')}`"


def variable(var: Var) -> Text:
    return Text(f"@{shown(var.name)}" if var.tag == "@" else shown(var.name) + var.tag)


def notation(program: Program, roots: Iterable[Node]) -> Notation:
    taken = {var.name for var in step_variables(program)}
    return Notation(roots, variable, (name for name in numbered("t") if name not in taken))


def assignment(var: Var, value: Expr, words: Notation) -> str:
    """A Boolean that is chosen to be true is just named."""
    name = variable(var.tagged("") if var.tag == "'" else var).text
    return name if value is TRUE and not var.tag else f"{name} := {words.write(value)}"


def mode_name(program: Program, mode: Mode) -> str:
    return f"{mode.location}, phase {mode.phase}" if program.phased else mode.location


def start_text(program: Program, words: Notation) -> str:
    """What holds of the state and the memory when a play starts."""
    chosen = [f"{shown(var.name)} = {show_value(value)}" for var, value in program.start.items()]
    state = [words.write(program.problem.initial)] if program.controller else chosen
    memory = [f"{variable(cell.var).text} = {words.write(cell.initial)}" for cell in program.memory]
    return ", ".join([*state, *memory]) or "true"
