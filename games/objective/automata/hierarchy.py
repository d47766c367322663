"""Any LTL formula as a Boolean combination of recurrence and persistence formulas (Sickert and Esparza, LICS 2020).

Each case guesses which eventualities recur for ever, and which invariants hold from some step on. A case implies the
formula whatever it guesses, and the right guess is implied by it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations, islice

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Operator, Prop
from theories.syntax import Node
from theories.walk import postorder

_DUALS: dict[Operator, Operator] = {"&": "|", "|": "&", "X": "X", "F": "G", "G": "F", "U": "R", "R": "U"}
_EVENTUALITIES, _INVARIANTS = "FU", "GWR"
_MOST_CASES = 64


def normal_forms(root: Ltl) -> tuple[Ltl, Ltl]:
    """The formula and its negation, with negations on propositions only."""
    forms: dict[Node, tuple[Ltl, Ltl]] = {}
    for node in postorder(root, stop=Prop):
        if isinstance(node, Prop):
            forms[node] = node, ltl.neg(node)
        elif isinstance(node, Op) and node.operator == "!":
            forms[node] = forms[node.operands[0]][::-1]
        elif isinstance(node, Op):
            holds, fails = zip(*(forms[operand] for operand in node.operands), strict=True)
            dual = ("U", fails[1], ltl.conj(fails)) if node.operator == "W" else (_DUALS[node.operator], *fails)
            forms[node] = ltl.apply(node.operator, *holds), ltl.apply(*dual)
    return forms[root]


def is_persistence(normal: Ltl) -> bool:
    """Whether no eventuality stands below `G`, `W` or `R`. Then it holds just if a safety formula comes to imply it."""
    return not _repeated(normal)


def by_cases(formula: Ltl) -> Ltl | None:
    """An equivalent combination of the two classes. None if it is in one already, or if there are too many cases."""
    forms = normal_forms(formula)
    guesses = [list(islice(_guesses(form), _MOST_CASES + 1)) for form in forms]
    negated = len(guesses[1]) < len(guesses[0])
    if not 1 < len(guesses[negated]) <= _MOST_CASES:
        return None
    cases = ltl.disj(_case(forms[negated], *guess) for guess in guesses[negated])
    return ltl.neg(cases) if negated else cases


def _within(operators: str, *roots: Ltl) -> list[Op]:
    return [node for node in postorder(*roots, stop=Prop) if isinstance(node, Op) and node.operator in operators]


def _repeated(normal: Ltl) -> list[Op]:
    """The eventualities below an invariant."""
    return _within(_EVENTUALITIES, *_within(_INVARIANTS, normal))


def _subsets(items: Sequence[Op]) -> Iterator[tuple[Op, ...]]:
    return (subset for size in range(len(items) + 1) for subset in combinations(items, size))


def _guesses(normal: Ltl) -> Iterator[tuple[tuple[Op, ...], tuple[Op, ...]]]:
    for recurring in _subsets(_repeated(normal)):
        for lasting in _subsets(_within(_INVARIANTS, *recurring)):
            yield recurring, lasting


def _case(normal: Ltl, recurring: Collection[Op], lasting: Collection[Op]) -> Ltl:
    def as_safety(node: Op, operands: list[Ltl]) -> Ltl:
        if node.operator not in _EVENTUALITIES:
            return _applied(node.operator, *operands)
        if node not in recurring:
            return ltl.BOTTOM
        return ltl.TOP if node.operator == "F" else _applied("W", *operands)

    def as_cosafety(node: Op, operands: list[Ltl]) -> Ltl:
        if node.operator not in _INVARIANTS:
            return _applied(node.operator, *operands)
        return ltl.TOP if node in lasting else _ended(node, operands, ltl.BOTTOM)

    def as_persistence(node: Op, operands: list[Ltl]) -> Ltl:
        if node.operator not in _INVARIANTS or is_persistence(node):
            return _applied(node.operator, *operands)
        return _ended(node, operands, ltl.always(safe[node.operands[node.operator == "R"]]))

    safe, cosafe = _rewritten(normal, as_safety), _rewritten(normal, as_cosafety)
    claims = [ltl.always(ltl.eventually(cosafe[x])) for x in recurring]
    claims += [ltl.eventually(ltl.always(safe[x])) for x in lasting]
    return ltl.conj((_rewritten(normal, as_persistence)[normal], *claims))


def _ended(invariant: Op, operands: list[Ltl], rest: Ltl) -> Ltl:
    """The invariant as an until, which ends where it is released or where `rest` holds."""
    if invariant.operator == "R":
        return _applied("U", operands[1], ltl.disj((ltl.conj(operands), rest)))
    return _applied("U", operands[0], ltl.disj((*operands[1:], rest)))


def _applied(operator: Operator, *operands: Ltl) -> Ltl:
    """As `ltl.apply`, but a constant on the right folds too, which rules out many cases at sight."""
    if operator in "UWR" and operands[1] in (ltl.TOP, ltl.BOTTOM):
        return ltl.always(operands[0]) if (operator, operands[1]) == ("W", ltl.BOTTOM) else operands[1]
    return ltl.apply(operator, *operands)


def _rewritten(root: Ltl, image: Callable[[Op, list[Ltl]], Ltl]) -> dict[Node, Ltl]:
    new: dict[Node, Ltl] = {}
    for node in postorder(root, stop=Prop):
        assert isinstance(node, Op | Prop)
        new[node] = image(node, [new[x] for x in node.operands]) if isinstance(node, Op) else node
    return new
