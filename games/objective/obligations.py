"""Unfolding a formula into what it demands of the present step and what it leaves owing for the next.

The obligations form a very weak universal automaton, which exists for the common fragment of LTL and ACTL (Maidl,
FOCS 2000). Each is owed or not, independently of the others, so a monitor needs a bit for each and no subset of them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from games.graph import components
from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop, Window
from games.objective.memory import BROKEN
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Var
from theories.walk import Substitution, variables

Clause: TypeAlias = frozenset[Ltl]
"""A disjunction of propositions, temporal formulas and their negations."""
Demands: TypeAlias = dict[Clause, Formula]
"""Each clause must hold in the next step if its condition holds in this one. The empty clause cannot."""

_SHORT = 3
"""A window of at most so many steps is spelt out. Bits need no refinement, as a counter may."""
_WIDEST = 64
_MOST = 20_000
_NEVER: Clause = frozenset()


class Owed(NamedTuple):
    formula: Ltl
    counted: bool
    """Whether it is a bounded operator, whose edge to itself uses up a step."""
    edges: tuple[tuple[Formula, int], ...]


class _TooLarge(Exception):
    pass


def signed(formula: Ltl) -> tuple[Ltl, bool]:
    """The formula without its negation, and whether it had none."""
    negated = isinstance(formula, Op) and formula.operator == "!"
    return (ltl.neg(formula), False) if negated else (formula, True)


def tail(formula: Ltl) -> tuple[str, Formula] | None:
    """`GF` or `FG` and `p`, if that is the formula. It holds in one step just if it does in any other."""
    match formula:
        case Op(operator="G" | "F" as outer, operands=(Op(operator="G" | "F" as inner, operands=(Prop() as p,)),)):
            return (outer + inner, p.formula) if outer != inner else None
    return None


def unfold(formula: Ltl, state: Iterable[Var]) -> list[Owed] | None:
    """The obligations of a formula with no past, itself first and each before its targets; None if there are none such.

    What is owed of the given state variables alone is demanded of their next values at once.
    """
    try:
        return _Unfolding(state).graph(formula)
    except _TooLarge:
        return None


class _Unfolding:
    def __init__(self, state: Iterable[Var]) -> None:
        self._state = frozenset(state)
        self._known: dict[tuple[Ltl, bool, bool], Demands] = {}
        self._order: dict[Ltl, int] = {}

    def graph(self, root: Ltl) -> list[Owed] | None:
        formulas, number = [root], {frozenset((root,)): 0, _NEVER: BROKEN}
        found: list[Owed] = []
        for index, formula in enumerate(formulas):
            demands, counted = self._counted(formula, is_root=index == 0)
            for clause in demands:
                if clause not in number:
                    number[clause] = len(formulas)
                    formulas.append(ltl.disj(sorted(clause, key=self._order.__getitem__)))
            if len(formulas) > _MOST:
                return None
            found.append(Owed(formula, counted, tuple((when, number[clause]) for clause, when in demands.items())))
        return _in_order(found)

    def _counted(self, formula: Ltl, *, is_root: bool) -> tuple[Demands, bool]:
        """The demands of an obligation. A long window leads to itself rather than to a shorter one, if it can."""
        atom, positive = signed(formula)
        if isinstance(atom, Window) and is_root and atom.low > _SHORT:
            return self._next(ltl.window(atom.operator, 0, atom.high - atom.low, atom.operand), positive), True
        demands = self._now(formula, True)
        if isinstance(atom, Window) and atom.low == 0 and atom.high > _SHORT:
            shorter = _shorter(atom) if positive else ltl.neg(_shorter(atom))
            if all(len(clause) == 1 for clause in demands if shorter in clause):
                return {frozenset((formula,)) if shorter in x else x: when for x, when in demands.items()}, True
        return demands, False

    def _now(self, formula: Ltl, positive: bool) -> Demands:
        return self._demands(formula, positive, False)

    def _next(self, formula: Ltl, positive: bool) -> Demands:
        return self._demands(formula, positive, True)

    def _demands(self, formula: Ltl, positive: bool, later: bool) -> Demands:
        if (key := (formula, positive, later)) not in self._known:
            if isinstance(formula, Op) and formula.operator == "!":
                self._known[key] = self._demands(formula.operands[0], not positive, later)
            elif isinstance(formula, Op) and formula.operator in "&|":
                parts = [self._demands(operand, positive, later) for operand in formula.operands]
                self._known[key] = (_both if (formula.operator == "&") == positive else _either)(*parts)
            else:
                self._known[key] = self._deferred(formula, positive) if later else self._unfolded(formula, positive)
        return self._known[key]

    def _deferred(self, formula: Ltl, positive: bool) -> Demands:
        if isinstance(formula, Prop) and self._state.issuperset(own := variables(formula.formula)):
            primed = Substitution({var: build.expr(var.next) for var in own})(formula.formula)
            return self._unfolded(Prop(primed), positive)
        literal = formula if positive else ltl.neg(formula)
        self._order.setdefault(literal, len(self._order))
        return {frozenset((literal,)): TRUE}

    def _unfolded(self, formula: Ltl, positive: bool) -> Demands:
        if isinstance(formula, Prop):
            fails = build.neg(formula.formula) if positive else formula.formula
            return {} if fails is FALSE else {_NEVER: fails}
        assert isinstance(formula, Op | Window)
        if tail(formula):
            return self._next(formula, positive)
        if isinstance(formula, Op) and formula.operator == "X":
            return self._next(formula.operands[0], positive)
        rest = self._next(_shorter(formula) if isinstance(formula, Window) else formula, positive)
        if isinstance(formula, Window) and formula.low:
            return rest
        conj, disj = (_both, _either) if positive else (_either, _both)
        operands = (formula.operand,) if isinstance(formula, Window) else formula.operands
        first, last = self._now(operands[0], positive), self._now(operands[-1], positive)
        if formula.operator in "FG":
            return (disj if formula.operator == "F" else conj)(first, rest)
        return conj(last, disj(first, rest)) if formula.operator == "R" else disj(last, conj(first, rest))


def _shorter(window: Window) -> Ltl:
    """What is left of it after one step."""
    return ltl.window(window.operator, max(window.low - 1, 0), window.high - 1, window.operand)


def _gathered(pairs: Iterable[tuple[Clause, Formula]]) -> Demands:
    conditions: dict[Clause, list[Formula]] = {}
    for clause, when in pairs:
        if when is not FALSE and not any(ltl.neg(literal) in clause for literal in clause):
            conditions.setdefault(clause, []).append(when)
    return {clause: build.disj(own) for clause, own in conditions.items()}


def _both(*parts: Demands) -> Demands:
    return _gathered(pair for part in parts for pair in part.items())


def _either(*parts: Demands) -> Demands:
    result: Demands = {_NEVER: TRUE}
    for part in parts:
        if min(len(result), len(part)) > 1 and len(result) * len(part) > _WIDEST:
            raise _TooLarge
        result = _gathered((a | b, build.conj((x, y))) for a, x in result.items() for b, y in part.items())
    return result


def _in_order(found: list[Owed]) -> list[Owed] | None:
    """Sorted by distance from the first. None if there is a cycle other than that of one temporal operator."""
    successors = {index: [target for _, target in owed.edges if target != BROKEN] for index, owed in enumerate(found)}
    depth = dict.fromkeys(successors, 0)
    for index, *others in reversed(components(successors)):
        atom, _ = signed(found[index].formula)
        if others or (index in successors[index] and isinstance(atom, Op) and atom.operator in "&|"):
            return None
        depth |= {target: max(depth[target], depth[index] + 1) for target in successors[index] if target != index}
    order = sorted(depth, key=depth.__getitem__)
    new = {old: index for index, old in enumerate(order)} | {BROKEN: BROKEN}
    return [found[old]._replace(edges=tuple((when, new[x]) for when, x in found[old].edges)) for old in order]
