"""Writing `.llissy`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends.translate.game import as_game
from frontends.translate.notation import Prefix
from games.objective import ltl
from games.problem import Problem
from theories import build
from theories.syntax import TRUE

if TYPE_CHECKING:
    from smtbridge import Bridge


class _Notation(Prefix):
    def proposition(self, text: str) -> str:
        return f"(ap {text})"


def _list(items: list[str], depth: int) -> str:
    indent = "\n" + "  " * depth
    return f"({''.join(f'{indent}  {item}' for item in items)}{indent})" if items else "()"


def write(problem: Problem, bridge: Bridge) -> str:
    game = as_game(problem, bridge, lambda floor: build.as_quotient(floor.term)[0].integral)
    text = _Notation(game.names.primed("~")).write
    declarations = [f"({role} {var.sort.value.title()} {game.names.variable(var)})" for role, var in game.variables]
    blocks = []
    if game.guarantee is not ltl.TOP:
        assumptions = [] if game.assumption is TRUE else [text(ltl.Prop(game.assumption))]
        blocks.append(_list([_list(assumptions, 3), _list([text(game.guarantee)], 3)], 2))
    locations = [f"({name} {colour} {text(domain)})" for name, colour, domain in game.locations]
    transitions = [f"({source} {target} {text(step)})" for (source, target), step in game.relations.items()]
    games = [_list([_list(locations, 3), _list(transitions, 3), f"({game.start} {game.condition})"], 2)]
    return _list([_list(part, 1) for part in (declarations, blocks, games)], 0) + "\n"
