"""The words that the formats for people share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from theories.printing import show_value
from theories.syntax import TRUE, Expr, Node, Var
from witness.program.model import Program, unchained
from witness.writers.names import memory_names, step_variables
from witness.writers.notation import Notation, Text, numbered


def shown(name: str) -> str:
    """The name as it is, in backquotes if it could be read as anything else."""
    clear = re.fullmatch(r"[^\W\d]\w*|\[[^][`]*\]", name) and name not in ("true", "false")
    return name if clear else f"`{name.replace('`', '``')}`"


class Words(Notation):
    """The notation for people, with the names of a program."""

    def __init__(self, program: Program, roots: Iterable[Node], *, enums: bool = True) -> None:
        self._program = program
        self._cells = memory_names(program)
        taken = {*(var.name for var in step_variables(program)), *self._cells.values()}
        names = (name for name in numbered("t") if name not in taken)
        super().__init__(roots, lambda var: Text(self.name(var)), names, program.problem.enums if enums else {})

    def name(self, var: Var) -> str:
        if var.tag == "@":
            return f"@{shown(var.name)}"
        return self._cells.get(var) or shown(var.name) + var.tag

    def assignment(self, var: Var, value: Expr) -> Iterator[str]:
        """A line, or one for each case. A Boolean that is chosen to be true is just named."""
        name = self.name(var.tagged("") if var.tag == "'" else var)
        *cases, (_, last) = unchained(value)
        for index, (guard, result) in enumerate(cases):
            yield f"{'elif' if index else 'if'} {self.write(guard)}: {name} := {self.value(var, result)}"
        if not cases:
            yield name if value is TRUE and not var.tag else f"{name} := {self.value(var, value)}"
        elif (text := self.value(var, last)) != name:
            yield f"else: {name} := {text}"

    def start(self, memory: Iterable[tuple[Var, Expr, Expr]]) -> str:
        """What holds of the state and the memory when a play starts."""
        program = self._program
        chosen = [f"{shown(var.name)} = {show_value(value)}" for var, value in program.start.items()]
        state = [self.write(program.problem.initial)] if program.controller else chosen
        cells = (f"{self.name(var)} = {self.write(first)}" for var, first, _ in memory)
        return ", ".join(text for text in (*state, *cells) if text != "true") or "true"
