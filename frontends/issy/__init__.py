"""The `.issy` format of Heim and Dimitrova's Issy: symbolic games and temporal formulas over shared variables."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lark import Token

from frontends import grammar, sexpr
from frontends.claims import written
from frontends.grammar import Syntax, offset, span
from frontends.issy.expressions import Expressions
from frontends.lockstep import CONDITIONS, Game, Specification
from frontends.sexpr import Symbol
from frontends.source import Source, quoted
from games.problem import Problem
from theories.syntax import TRUE, Sort, Var

if TYPE_CHECKING:
    from smtbridge import Bridge

_GRAMMAR = Path(__file__).with_name("issy.lark")
_SORTS = {sort.value: sort for sort in Sort}
RESERVED = frozenset(
    {"input", "state", "def", "formula", "assume", "assert", "game", "loc", "from", "with", "keep", "havoc"}
    | {"true", "false", "abs", "mod", *"XFGUWR", *_SORTS, *CONDITIONS}
)


def read(source: Source, bridge: Bridge) -> Problem:
    items = _by_rule(grammar.parse(source, _GRAMMAR).children)
    specification = Specification(source)
    for role, sort, name in items["declaration"]:
        var = Var(_unreserved(source, name), sexpr.keyword(source, _symbol(sort), "a sort", _SORTS))
        specification.declare(offset(name), var, role == "input")
    expressions = Expressions(specification, {_unreserved(source, name): body for name, body in items["macro"]})
    for name, _ in items["macro"]:
        expressions.expand(name)
    for claims in items["block"]:
        specification.add_block(
            (side == "assume", expressions.temporal(formula), written(source, *span(formula)))
            for side, formula in (claim.children for claim in claims)
        )
    specification.games += [_game(source, expressions, *game) for game in items["game"]]
    return specification.problem(bridge)


def _by_rule(trees: Any) -> dict[str, list[Any]]:
    """The children of each tree, grouped by the tree's rule."""
    groups: dict[str, list[Any]] = defaultdict(list)
    for tree in trees:
        groups[tree.data].append(tree.children)
    return groups


def _unreserved(source: Source, name: Token) -> str:
    if name in RESERVED:
        raise source.error(offset(name), f"{quoted(name)} is a reserved word")
    return str(name)


def _symbol(token: Token) -> Symbol:
    return Symbol(str(token), offset(token))


def _game(source: Source, expressions: Expressions, condition: Token, start: Token, *body: Syntax) -> Game:
    goal = sexpr.keyword(source, _symbol(condition), "a winning condition", CONDITIONS)
    game = Game(source, goal, _symbol(start), written(source, offset(condition), span(start)[1]))
    items = _by_rule(body)
    for name, number, domain in items["location"]:
        colour = 0 if number is None else sexpr.natural(source, _symbol(number), "a colour")
        game.add_location(_symbol(name), colour, TRUE if domain is None else expressions.condition(domain))
    for origin, target, relation in items["transition"]:
        game.add_transition(_symbol(origin), _symbol(target), expressions.condition(relation))
    return game
