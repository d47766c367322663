"""The `.rpg` format: reactive program games (Heim and Dimitrova, POPL 2024)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from frontends import operators, sexpr, winning
from frontends.claims import LISP_COMMENT, Written, written
from frontends.sexpr import Group, SExpr, Symbol
from frontends.source import Source, quoted
from frontends.winning import Condition
from games.problem import Location, Problem, Transition
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Var

if TYPE_CHECKING:
    from smtbridge import Bridge

_CONDITIONS = {
    "Safety": Condition.SAFETY,
    "Reach": Condition.REACHABILITY,
    "Buechi": Condition.BUECHI,
    "coBuechi": Condition.CO_BUECHI,
    "Parity": Condition.PARITY_MAX_ODD,
}
_SORTS = {"Int": Sort.INT, "Real": Sort.REAL, "Bool": Sort.BOOL, "BInt": Sort.INT, "BReal": Sort.REAL}

# The outputs that change, with their new values, and the target.
_Option: TypeAlias = tuple[frozenset[tuple[Var, Expr]], str]
# For each option of a subtree, the conjuncts of the condition under which it is offered, innermost first.
_Offers: TypeAlias = dict[_Option, list[Formula]]


@dataclass
class _OpenIf:
    condition: Formula
    then: _Offers | None = None


def read(source: Source, bridge: Bridge) -> Problem:
    return _Reader(source).problem()


def _join(condition: Formula, then: _Offers, otherwise: _Offers) -> _Offers:
    """The offers of an `if`, made by using up those of its branches."""
    for option, path in then.items():
        other = otherwise.pop(option, None)
        if other is None:
            path.append(condition)
        elif other != path:
            then[option] = [build.branch(condition, build.conj(reversed(path)), build.conj(reversed(other)))]
    negated = build.neg(condition)
    for path in otherwise.values():
        path.append(negated)
    return then | otherwise


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = iter(sexpr.parse(source, semicolons_in_names=True))
        self.names: dict[str, Expr] = {}
        self.terms = sexpr.Terms(source, self.names)
        self.inputs: dict[str, Var] = {}
        self.outputs: dict[str, Var] = {}
        self.colours: dict[str, int] = {}
        self.offers: dict[str, _Offers] = {}
        self.mentioned: dict[str, int] = {}
        self.condition: tuple[Condition, Written] | None = None
        self.start: str | None = None
        self.menus: dict[str, list[_Option]] = {}
        self.changes: dict[str, frozenset[tuple[Var, Expr]]] = {}

    def problem(self) -> Problem:
        items = {
            "type": self._type,
            "input": lambda _: self._variable(self.inputs),
            "output": lambda _: self._variable(self.outputs),
            "loc": self._location,
            "init": self._init,
            "trans": self._trans,
        }
        for token in self.tokens:
            sexpr.keyword(self.source, token, "a declaration", items)(token.offset)
        for name, offset in self.mentioned.items():
            if name not in self.colours:
                raise self.source.undeclared(offset, name, self.colours, "location")
        if self.condition is None:
            raise self.source.error(len(self.source.text), "no winning condition: a 'type' line is missing")
        if self.start is None:
            raise self.source.error(len(self.source.text), "no initial location: an 'init' line is missing")
        condition, heading = self.condition
        return Problem(
            name=self.source.stem,
            inputs=tuple(self.inputs.values()),
            outputs=(),
            state=tuple(self.outputs.values()),
            locations=tuple(Location(name) for name in self.colours),
            start=self.start,
            initial=TRUE,
            transitions=tuple(self._transitions()),
            requirements=(heading.requirement("guarantee", winning.objective(condition, self.colours)),),
        )

    def _transitions(self) -> list[Transition]:
        kept = {var: build.expr(var) for var in self.outputs.values()}
        return [
            Transition(name, target, guard, kept | dict(changes))
            for name in self.colours
            for (changes, target), path in self.offers.get(name, {(frozenset(), name): []}).items()
            if (guard := build.conj(reversed(path))) is not FALSE
        ]

    def _next(self, what: str) -> SExpr:
        token = next(self.tokens, None)
        if token is None:
            raise self.source.error(len(self.source.text), f"expected {what}, but the file ends")
        return token

    def _symbol(self, what: str) -> Symbol:
        return sexpr.symbol(self.source, self._next(what), what)

    def _expect(self, word: str) -> None:
        token = self._symbol(f"'{word}'")
        if token.text != word:
            raise self.source.error(token.offset, f"expected '{word}', but found {quoted(token.text)}")

    def _mention(self, location: Symbol) -> str:
        self.mentioned.setdefault(location.text, location.offset)
        return location.text

    def _type(self, offset: int) -> None:
        if self.condition is not None:
            raise self.source.error(offset, "'type' is given twice")
        word = self._next("a winning condition")
        condition = sexpr.keyword(self.source, word, "a winning condition", _CONDITIONS)
        self.condition = condition, written(self.source, offset, word.end, LISP_COMMENT)

    def _init(self, offset: int) -> None:
        if self.start is not None:
            raise self.source.error(offset, "'init' is given twice")
        self.start = self._mention(self._symbol("a location"))

    def _variable(self, declared: dict[str, Var]) -> None:
        name = self._symbol("a variable")
        if name.text in self.names:
            raise self.source.error(name.offset, f"variable {quoted(name.text)} is declared twice")
        if name.text in ("true", "false") or name.text.replace(".", "", 1).isdigit():
            raise self.source.error(name.offset, f"{quoted(name.text)} is a constant, and cannot name a variable")
        declared[name.text] = Var(name.text, sexpr.keyword(self.source, self._next("a sort"), "a sort", _SORTS))
        self.names[name.text] = build.expr(declared[name.text])

    def _location(self, offset: int) -> None:
        name = self._symbol("a location")
        if name.text in self.colours:
            raise self.source.error(name.offset, f"location {quoted(name.text)} is declared twice")
        self.colours[name.text] = sexpr.natural(self.source, self._next("a rank"), "a rank")

    def _trans(self, offset: int) -> None:
        name = self._mention(self._symbol("a location"))
        if name in self.offers:
            raise self.source.error(offset, f"location {quoted(name)} has a second 'trans'")
        self.offers[name] = self._tree()

    def _tree(self) -> _Offers:
        stack: list[_OpenIf] = []
        while True:
            token = self._symbol("'if', 'sys' or a location")
            if token.text == "if":
                stack.append(_OpenIf(self.terms.formula(self._next("a condition"))))
                self.source.check_nesting(token.offset, len(stack))
                self._expect("then")
                continue
            menu = self._menu() if token.text == "sys" else [(frozenset(), self._mention(token))]
            offers: _Offers = {option: [] for option in menu}
            while stack and (then := stack[-1].then) is not None:
                offers = _join(stack.pop().condition, then, offers)
            if not stack:
                return offers
            stack[-1].then = offers
            self._expect("else")

    def _menu(self) -> list[_Option]:
        node = self._next("the options of 'sys'")
        if isinstance(node, Group) and (known := self.menus.get(node.written)):
            return known
        items = sexpr.group(self.source, node, "the options of 'sys'")
        if not items:
            raise self.source.error(node.offset, "'sys' needs at least one option")
        menu = [
            (self._changes(assignments), self._mention(sexpr.symbol(self.source, target, "a target location")))
            for assignments, target in zip(items[::2], items[1::2], strict=False)
        ]
        if len(items) % 2:
            raise self.source.error(items[-1].offset, "an option of 'sys' is (ASSIGNMENTS) followed by a location")
        assert isinstance(node, Group)
        self.menus[node.written] = menu
        return menu

    def _changes(self, node: SExpr) -> frozenset[tuple[Var, Expr]]:
        if isinstance(node, Group) and (known := self.changes.get(node.written)) is not None:
            return known
        values: dict[Var, Expr] = {}
        for assignment in sexpr.group(self.source, node, "assignments"):
            left, right = sexpr.group(self.source, assignment, "an assignment (OUTPUT TERM)", 2)
            name = sexpr.symbol(self.source, left, "an output").text
            if name in self.inputs:
                raise self.source.error(left.offset, f"{quoted(name)} is an input, and cannot be assigned")
            if (var := self.outputs.get(name)) is None:
                raise self.source.undeclared(left.offset, name, self.outputs, "output")
            if var in values:
                raise self.source.error(left.offset, f"{quoted(name)} is assigned twice in one option")
            values[var] = operators.assignable(self.source, right.offset, var, self.terms.expr(right))
        assert isinstance(node, Group)
        changes = frozenset((var, value) for var, value in values.items() if value is not self.names[var.name])
        self.changes[node.written] = changes
        return changes
