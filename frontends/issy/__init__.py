"""The `.issy` format of Heim and Dimitrova's Issy: symbolic games and temporal formulas over shared variables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends import sexpr
from frontends.claims import written
from frontends.issy.expressions import Expressions
from frontends.issy.syntax import File, GameText
from frontends.lockstep import CONDITIONS, Game, Specification
from frontends.source import Source, quoted
from games.problem import Problem
from theories.syntax import TRUE, Sort, Var

if TYPE_CHECKING:
    from smtbridge import Bridge

_SORTS = {sort.value: sort for sort in Sort}


def read(source: Source, bridge: Bridge) -> Problem:
    file = File(source)
    specification = Specification(source)
    for role, sort, name in file.variables:
        var = Var(name.text, sexpr.keyword(source, sort, "a sort", _SORTS))
        specification.declare(name.offset, var, role.text == "input")
    _check_macros(source, file)
    expressions = Expressions(specification, {name.text: body for name, body in file.macros})
    for claims in file.blocks:
        specification.add_block(
            (assumed, expressions.claim(tree), written(source, tree.start, tree.end)) for assumed, tree in claims
        )
    specification.games += [_game(source, expressions, game) for game in file.games]
    return specification.problem(bridge)


def _check_macros(source: Source, file: File) -> None:
    taken = {name.text: (name.offset, "a variable") for _, _, name in file.variables}
    for name, _ in file.macros:
        offset, what = taken.setdefault(name.text, (name.offset, "defined"))
        if offset != name.offset:
            raise source.error(name.offset, f"{quoted(name.text)} is already {what}, on line {source.line(offset)}")


def _game(source: Source, expressions: Expressions, text: GameText) -> Game:
    condition = sexpr.keyword(source, text.condition, "a winning condition", CONDITIONS)
    game = Game(source, condition, text.start, written(source, text.condition.offset, text.start.end))
    for name, number, domain in text.locations:
        colour = 0 if number is None else sexpr.natural(source, number, "a colour")
        game.add_location(name, colour, TRUE if domain is None else expressions.formula(domain))
    for origin, target, relation in text.transitions:
        game.add_transition(origin, target, expressions.formula(relation))
    return game
