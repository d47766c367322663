"""Writing `.issy`. It keeps clear of `<->`, and of bare constants, which Issy itself misreads."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends.translate.game import as_game
from frontends.translate.names import Names
from frontends.translate.notation import Infix
from games.objective import ltl
from games.problem import Problem
from theories import build
from theories.syntax import TRUE, Branch, Floor, Formula, Ite, Sort, Var
from theories.walk import lift_conditionals, postorder, substitute

if TYPE_CHECKING:
    from smtbridge import Bridge


def _of_integers(floor: Floor) -> bool:
    return all(isinstance(leaf, Var) and leaf.sort is Sort.INT for leaf, _ in floor.term.parts)


class _Notation(Infix):
    TRUTHS = ("[false]", "[true]")

    def __init__(self, names: Names) -> None:
        super().__init__(names.primed("'"), names.fresh)

    def comparison(self, left: str, relation: str, right: str) -> str:
        return f"[{left} {relation} {right}]"

    def conditional(self, node: Branch | Ite) -> str:
        return self.by_cases(node)

    def lowered(self, formula: Formula) -> Formula:
        """The formula without conditional terms, and with each quotient expressed by its remainder."""
        formula = lift_conditionals(formula)
        images = {}
        for floor in postorder(formula):
            if isinstance(floor, Floor):
                dividend, divisor = build.as_quotient(floor.term)
                remainder = Var(f"(({self.bare(dividend)}) mod {divisor})", Sort.INT, "mod")
                self.text[remainder] = remainder.name
                images[floor] = (dividend - build.term(remainder)) / divisor
        return substitute(formula, images) if images else formula


def write(problem: Problem, bridge: Bridge) -> str:
    game = as_game(problem, bridge, _of_integers)
    notation = _Notation(game.names)

    def text(formula: Formula) -> str:
        return notation.bare(notation.lowered(formula))

    parts = [[f"{role} {var.sort.value} {game.names.variable(var)}" for role, var in game.variables]]
    if game.guarantee is not ltl.TOP:
        assumptions = [] if game.assumption is TRUE else [f"    assume {text(game.assumption)}"]
        guarantee = ltl.map_propositions(game.guarantee, notation.lowered)
        split = guarantee.operands if isinstance(guarantee, ltl.Op) and guarantee.operator == "&" else (guarantee,)
        parts.append(["formula {", *assumptions, *(f"    assert {notation.bare(part)}" for part in split), "}"])
    lines = [f"game {game.condition} from {game.start} {{"]
    for name, colour, domain in game.locations:
        lines.append(f"    loc {name} {colour}" + ("" if domain is TRUE else f" with {text(domain)}"))
    lines += [f"    from {source} to {target} with {text(step)}" for (source, target), step in game.relations.items()]
    parts.append([*lines, "}"])
    parts.insert(1, [f"def {name} = {body}" for name, _, body in notation.definitions])
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"
