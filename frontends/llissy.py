"""The `.llissy` format: the games and formulas of `.issy` as one s-expression."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from frontends import sexpr
from frontends.claims import LISP_COMMENT, Written, written
from frontends.lockstep import CONDITIONS, Game, Specification
from frontends.sexpr import SExpr, Symbol, Terms, group, keyword, symbol
from frontends.source import Source, quoted
from games.objective import ltl
from games.objective.ltl import Ltl, Operator, Prop
from games.problem import Problem
from theories import build
from theories.syntax import Expr, Sort, Var

if TYPE_CHECKING:
    from smtbridge import Bridge

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_SORTS = {"Int": Sort.INT, "Real": Sort.REAL, "Bool": Sort.BOOL}
# Each with its number of operands, if that is fixed. `ap` wraps a term.
_OPERATORS: Mapping[str, tuple[Operator | None, int | None]] = {
    "ap": (None, 1),
    "not": ("!", 1),
    "and": ("&", None),
    "or": ("|", None),
    "X": ("X", 1),
    "F": ("F", 1),
    "G": ("G", 1),
    "U": ("U", 2),
    "W": ("W", 2),
    "R": ("R", 2),
}


def read(source: Source, bridge: Bridge) -> Problem:
    top = sexpr.parse(source)
    if len(top) != 1:
        raise source.error(top[1].offset if top else len(source.text), "expected exactly one s-expression")
    declarations, blocks, games = group(source, top[0], "((VARIABLES) (FORMULAS) (GAMES))", 3)
    specification = Specification(source)
    terms = Terms(source, _declare(specification, declarations))
    for block in group(source, blocks, "the formulas"):
        assumptions, guarantees = group(source, block, "((ASSUMPTIONS) (GUARANTEES))", 2)
        specification.add_block(
            (side is assumptions, _formula(source, terms, item), _written(source, item))
            for side in (assumptions, guarantees)
            for item in group(source, side, "a list of formulas")
        )
    specification.games += [_game(source, terms, game) for game in group(source, games, "the games")]
    return specification.problem(bridge)


def _written(source: Source, node: SExpr) -> Written:
    return written(source, node.offset, node.end, LISP_COMMENT)


def _name(source: Source, node: SExpr, what: str) -> Symbol:
    name = symbol(source, node, what)
    if not _NAME.fullmatch(name.text):
        raise source.error(name.offset, f"expected {what}, but {quoted(name.text)} is not a name")
    return name


def _declare(specification: Specification, declarations: SExpr) -> dict[str, Expr]:
    source = specification.source
    names: dict[str, Expr] = {}
    for declaration in group(source, declarations, "the variables"):
        role, sort, word = group(source, declaration, "(input|state SORT NAME)", 3)
        is_input = keyword(source, role, "a kind of variable", {"input": True, "state": False})
        name = _name(source, word, "a variable")
        if name.text in ("true", "false"):
            raise source.error(name.offset, f"{quoted(name.text)} is a reserved word")
        var = Var(name.text, keyword(source, sort, "a sort", _SORTS))
        specification.declare(name.offset, var, is_input)
        names[var.name] = build.expr(var)
        if not is_input:
            names[var.name + "~"] = build.expr(var.next)
    return names


def _formula(source: Source, terms: Terms, root: SExpr) -> Ltl:
    order = [root]
    applications: list[tuple[int, Operator | None, list[SExpr]]] = []
    for node in order:
        items = group(source, node, "a temporal formula, such as (ap TERM),")
        if not items:
            raise source.error(node.offset, "expected a temporal formula, but found '()'")
        operator, arity = keyword(source, items[0], "a temporal operator", _OPERATORS)
        if arity not in (None, len(items) - 1):
            raise source.error(items[0].offset, f"this operator takes {arity} operand(s), but has {len(items) - 1}")
        applications.append((node.offset, operator, items[1:]))
        if operator:
            order += items[1:]
    values: dict[int, Ltl] = {}
    for offset, operator, operands in reversed(applications):
        if operator:
            values[offset] = ltl.apply(operator, *(values[operand.offset] for operand in operands))
        else:
            values[offset] = Prop(terms.formula(operands[0]))
    return values[root.offset]


def _game(source: Source, terms: Terms, node: SExpr) -> Game:
    locations, transitions, goal = group(source, node, "((LOCATIONS) (TRANSITIONS) (START CONDITION))", 3)
    start, condition = group(source, goal, "(START CONDITION)", 2)
    winning = keyword(source, condition, "a condition", CONDITIONS)
    game = Game(source, winning, _name(source, start, "a location"), _written(source, goal))
    for location in group(source, locations, "the locations"):
        name, colour, domain = group(source, location, "(NAME COLOUR DOMAIN)", 3)
        place = _name(source, name, "a location")
        game.add_location(place, sexpr.natural(source, colour, "a colour"), terms.formula(domain))
    for transition in group(source, transitions, "the transitions"):
        origin, target, relation = group(source, transition, "(SOURCE TARGET RELATION)", 3)
        ends = _name(source, origin, "a location"), _name(source, target, "a location")
        game.add_transition(*ends, terms.formula(relation))
    return game
