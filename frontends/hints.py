"""Reading a hint: one condition over a problem's variables, in the syntax of the problem's own format.

The hint is put into a text of that format as a guarantee, and the format's reader does the rest.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING

from frontends import Parsed, read_text
from frontends.source import InputError, Source
from games.objective.ltl import Prop
from theories import build
from theories.syntax import Formula, Var
from theories.walk import variables

if TYPE_CHECKING:
    from smtbridge import Bridge

_NAME = "<hint>"


def read_hint(text: str, parsed: Parsed, bridge: Bridge) -> Formula:
    """Raises `InputError`, with a column of the hint. Formats that have no formulas of their own use `prog`'s."""
    hint = Source(_NAME, " ".join(text.split()))
    if not hint.text:
        raise hint.error(None, "the hint is empty")
    problem = parsed.problem
    known = (*problem.inputs, *problem.outputs, *problem.state)
    format, before, after = _frame(parsed, _likely(known, hint.text))
    line = Source("", before).text.count("\n") + 2
    try:
        framed = read_text(f"{before}\n{hint.text}\n{after}", name=_NAME, format=format, bridge=bridge).problem
    except InputError as error:
        if error.line > line:
            raise hint.error(len(hint.text), "the hint is incomplete, or its brackets do not match") from None
        place = hint.error(error.column - 1 if error.line == line else 0, error.message)
        raise InputError(replace(place.diagnostic, message=re.sub(r" on line \d+", "", error.message))) from None
    parts = [x.formula for x in framed.requirements if x.position and x.position.line >= line - 1]
    conditions = [part.formula for part in parts if isinstance(part, Prop)]
    if len(conditions) < len(parts):
        raise hint.error(0, "a hint is a condition on one state, with no temporal operator")
    for var in variables(*conditions):
        if var.tagged("") not in known:
            raise hint.undeclared(max(hint.text.find(var.name), 0), var.name, (other.name for other in known))
    return build.conj(conditions)


def _likely(known: Sequence[Var], text: str) -> list[Var]:
    """Those that the text names or misspells. Others may have names that the format cannot declare."""
    by_name = {var.name: var for var in known if re.fullmatch(r"[A-Za-z_][\w.-]*", var.name)}
    meant = {name for word in re.findall(r"[A-Za-z_]\w*", text) for name in get_close_matches(word, by_name, 1)}
    return [var for name, var in by_name.items() if name in meant or name in text]


def _frame(parsed: Parsed, declared: Sequence[Var]) -> tuple[str, str, str]:
    """A format, and what stands before and after the hint. Where the whole specification does, its macros apply."""
    if parsed.format == "issy":
        return "issy", f"{parsed.text}\n\nformula {{ assert", "}"
    if parsed.format == "tslmt":
        return "tslmt", f"{parsed.text}\n\nguarantee {{", "}"
    if parsed.format in ("rpg", "llissy"):
        declarations = " ".join(f"(state {var.sort.value.capitalize()} {var.name})" for var in declared)
        return "llissy", f"(({declarations}) ((() ((ap", ")))) ())"
    inputs = ", ".join(f"{var.name} : {var.sort.value}" for var in declared)
    return "prog", f"STATES {{ hint_ : init }} INPUTS {{ {inputs} }} TRANSITIONS {{ }} OBJECTIVE {{", "}"
