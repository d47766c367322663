"""What generated code has to name and to quote, and the fixed parts that only some programs need."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping

from games.objective.ltl import propositions
from games.objective.requirements import Requirement
from games.problem import at
from games.strategy import Memory
from games.text.names import Scope, identifier
from theories.syntax import FALSE, TRUE, Var
from theories.walk import variables
from witness.program.model import Program

_WIDTH = 110
_LONGEST_QUOTE = 4


def prefix(program: Program) -> str:
    return identifier(program.problem.name).lower()


def step_variables(program: Program) -> list[Var]:
    """All that an expression may read, but for location flags."""
    problem = program.problem
    memory = (cell.var for cell in program.memory)
    return [*problem.state, *problem.inputs, *problem.outputs, *memory, *(var.next for var in problem.state)]


def location_flags(program: Program) -> list[Var]:
    return [at(name).var for name in program.problem.location]


def followed(program: Program) -> dict[Var, Requirement]:
    """For each cell of a monitor, its requirement."""
    requirements = dict(enumerate(program.problem.requirements))
    own = {x.var: requirements[x.requirement] for x in program.memory if x.requirement in requirements}
    own |= {x.var: program.watches.owners[x.var] for x in program.memory if x.var in program.watches.owners}
    return {x.var: own[x.var] for x in program.memory if x.var in own and not _is_first_step(x)}


def _is_first_step(cell: Memory) -> bool:
    return cell.initial is TRUE and cell.update is FALSE


def memory_names(program: Program) -> dict[Var, str]:
    """Identifiers that differ from the problem's names. A monitor is called after its requirement."""
    problem, owners = program.problem, followed(program)
    scope = Scope(
        {*problem.location, *(x.name for x in (*problem.state, *problem.inputs, *problem.outputs))}.__contains__
    )

    def wish(cell: Memory) -> str:
        if _is_first_step(cell):
            return "first_step"
        if (owner := owners.get(cell.var)) is None:
            return re.sub(r"^part\[", "phase[", cell.var.name)
        return f"monitor_{owner.name or (f'line_{owner.position.line}' if owner.position else owner.kind)}"

    return {cell.var: scope.fresh(wish(cell)) for cell in program.memory}


def enum_names(program: Program, scope: Scope) -> dict[tuple[str, int], str]:
    """An identifier for each named value. Variables of one type share them."""
    pairs = ((name, value) for names in program.problem.enums.values() for value, name in names.items())
    return {pair: scope.fresh(pair[0]) for pair in dict.fromkeys(pairs)}


def citations(program: Program) -> Mapping[Var, list[Requirement]]:
    """The written guarantees, each with the last of the controller's decisions that it mentions."""
    order = {var: index for index, (var, _) in enumerate(next(iter(program.moves.values())).values)}
    cited: dict[Var, list[Requirement]] = {}
    for requirement in program.problem.requirements if program.controller else ():
        read = variables(*propositions(requirement.formula))
        set_ = [var for var in read if var in order] or [var.next for var in read if var.next in order]
        if set_ and requirement.text and not requirement.assumed:
            cited.setdefault(max(set_, key=order.__getitem__), []).append(requirement)
    return cited


def remark(text: str) -> str:
    """The text on one line of ASCII, with nothing that could end a comment or a docstring."""
    escaped = text.encode("ascii", "backslashreplace").decode()
    return re.sub(r'[^ -~]|\\|"|(?<=\*)/|(?<=/)\*|(?<=\?)\?', "_", escaped)


def quotation(requirement: Requirement) -> list[str]:
    """Lines for a comment."""
    return textwrap.wrap(remark(requirement.quoted()), _WIDTH, subsequent_indent="    ", max_lines=_LONGEST_QUOTE)


def tailored(template: str, program: Program, **more: bool) -> str:
    """Keep a line that ends in `@feature` only if the program has the feature, or in `@!feature` only if not."""
    features = {
        "controller": program.controller,
        "memory": bool(program.memory),
        "watches": bool(program.watches.assumptions),
        "enums": bool(program.problem.enums),
        "real": program.real,
        **more,
    }
    kept = []
    for line in template.split("\n"):
        text, *marks = re.split(r" *@(?=!?[a-z]+(?: @|$))", line)
        if all(features[mark.lstrip("!")] != mark.startswith("!") for mark in marks):
            kept.append(text)
    return "\n".join(kept)
