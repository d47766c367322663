"""From a solver's expressions back to our formulas, for the answers of native procedures."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from itertools import combinations, pairwise
from typing import Any, TypeAlias

from smtbridge.errors import Unknown
from theories import build
from theories.syntax import Expr, Formula, Number, Term, combine

View: TypeAlias = Expr | tuple[str, Sequence[Any]]
"""What a solver's expression is: a leaf that is already decoded, or an SMT-LIB operator and its operands."""


def _constant(term: Term) -> Number:
    if term.parts:
        raise Unknown("the back end's answer is not linear")
    return term.constant


def _divisor(term: Term) -> Any:
    if not _constant(term):
        raise Unknown("the back end's answer divides by zero")
    return term.constant


def _times(left: Term, right: Term) -> Term:
    return left * _constant(right) if left.parts else right * left.constant


def _chain(compare: Callable[[Any, Any], Formula]) -> Callable[..., Formula]:
    return lambda *operands: build.conj(compare(left, right) for left, right in pairwise(operands))


OPERATORS: dict[str, Callable[..., Expr]] = {
    "not": build.neg,
    "and": lambda *operands: build.conj(operands),
    "or": lambda *operands: build.disj(operands),
    "=>": build.implies,
    "xor": lambda left, right: build.neg(build.iff(left, right)),
    "ite": lambda test, then, other: (build.ite if isinstance(then, Term) else build.branch)(test, then, other),
    "=": _chain(build.same),
    "distinct": lambda *operands: build.conj(build.neg(build.same(*pair)) for pair in combinations(operands, 2)),
    "<=": _chain(build.le),
    "<": _chain(build.lt),
    ">=": _chain(build.ge),
    ">": _chain(build.gt),
    "+": lambda *operands: combine([(operand, 1) for operand in operands]),
    "-": lambda first, *rest: combine([(first, 1), *((operand, -1) for operand in rest)]) if rest else -first,
    "*": lambda *operands: reduce(_times, operands),
    "/": lambda left, right: left / _divisor(right),
    "div": lambda left, right: build.div(left, _divisor(right)),
    "mod": lambda left, right: build.mod(left, _divisor(right)),
    "abs": build.absolute,
    "to_real": lambda operand: operand,
    "to_int": build.floor,
    "is_int": lambda operand: build.le(operand, build.floor(operand)),
}


def decode(root: Any, view: Callable[[Any], View], key: Callable[[Any], Hashable] = lambda node: node) -> Any:
    """The term or formula for an expression. Raises `Unknown` if it has a quantifier or is not linear arithmetic."""
    done: dict[Hashable, Expr] = {}
    stack: list[tuple[Any, tuple[str, Sequence[Any]] | None]] = [(root, None)]
    while stack:
        node, application = stack.pop()
        if application:
            operator, operands = application
            done[key(node)] = OPERATORS[operator](*(done[key(operand)] for operand in operands))
        elif key(node) not in done:
            seen = view(node)
            if not isinstance(seen, tuple):
                done[key(node)] = seen
            elif seen[0] in OPERATORS:
                stack += [(node, seen), *((operand, None) for operand in seen[1])]
            else:
                raise Unknown(f"the back end's answer has '{seen[0]}' in it")
    return done[key(root)]
