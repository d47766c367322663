"""cvc5 as a back end. Its interpolation is not used: that searches by synthesis and ignores time limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cvc5
from cvc5 import Kind

from smtbridge.deadline import Deadline
from smtbridge.decoding import View, decode
from smtbridge.encoding import Encoder, Operator
from smtbridge.errors import Unknown
from theories import build
from theories.syntax import Formula, Number, Sort, Value, Var, exact

_LARGEST_STORE = 400_000
_KINDS = {
    "not": Kind.NOT,
    "and": Kind.AND,
    "or": Kind.OR,
    "ite": Kind.ITE,
    "=": Kind.EQUAL,
    "<=": Kind.LEQ,
    "<": Kind.LT,
    "+": Kind.ADD,
    "*": Kind.MULT,
    "div": Kind.INTS_DIVISION,
    "to_int": Kind.TO_INTEGER,
    "to_real": Kind.TO_REAL,
}
_NAMES = {kind: name for name, kind in _KINDS.items()} | {
    Kind.IMPLIES: "=>",
    Kind.XOR: "xor",
    Kind.GEQ: ">=",
    Kind.GT: ">",
    Kind.SUB: "-",
    Kind.NEG: "-",
    Kind.INTS_DIVISION_TOTAL: "div",
    Kind.INTS_MODULUS: "mod",
    Kind.INTS_MODULUS_TOTAL: "mod",
    Kind.DIVISION: "/",
    Kind.DIVISION_TOTAL: "/",
    Kind.IS_INTEGER: "is_int",
}


class _Store(Encoder[Any]):
    """A term manager, and our formulas in it. The `bound` variables are fit for a quantifier."""

    def __init__(self, bound: Sequence[Var] = ()) -> None:
        super().__init__()
        self.manager = manager = cvc5.TermManager()
        self._sorts = {
            Sort.BOOL: manager.getBooleanSort(),
            Sort.INT: manager.getIntegerSort(),
            Sort.REAL: manager.getRealSort(),
        }
        self._bound = bound
        self._variables: dict[Any, Var] = {}

    def variable(self, var: Var) -> Any:
        make = self.manager.mkVar if var in self._bound else self.manager.mkConst
        term = make(self._sorts[var.sort], f"v{len(self._variables)}")
        self._variables[term] = var
        return term

    def truth(self, value: bool) -> Any:
        return self.manager.mkBoolean(value)

    def number(self, value: Number, integral: bool) -> Any:
        return (self.manager.mkInteger if integral else self.manager.mkReal)(str(value))

    def apply(self, operator: Operator, operands: list[Any]) -> Any:
        return self.manager.mkTerm(_KINDS[operator], *operands)

    def solver(self, logic: str, options: Sequence[str] = ()) -> Any:
        solver = cvc5.Solver(self.manager)
        for option in options:
            solver.setOption(*option.split("="))
        solver.setLogic(logic)
        return solver

    def view(self, term: Any) -> View:
        if term in self._variables:
            return build.expr(self._variables[term])
        if term.isBooleanValue() or term.isRealValue():
            return build.literal(_value(term))
        return _NAMES.get(term.getKind(), str(term.getKind())), list(term)


def _value(term: Any) -> Value:
    return bool(term.getBooleanValue()) if term.isBooleanValue() else exact(term.getRealValue())


class Cvc5Solver:
    def __init__(self, store: _Store) -> None:
        self._store = store
        options = ("incremental=true", "produce-models=true", "produce-unsat-assumptions=true")
        self._solver = store.solver("QF_LIRA", options)
        self._assumptions: Sequence[Formula] = ()

    def add(self, formula: Formula) -> None:
        self._solver.assertFormula(self._store(formula))

    def push(self) -> None:
        self._solver.push()

    def pop(self) -> None:
        self._solver.pop()

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        self._assumptions = assumptions
        assumed = [self._store(assumption) for assumption in assumptions]
        self._solver.setOption("tlimit-per", str(deadline.milliseconds() or 0))
        try:
            result = self._solver.checkSatAssuming(*assumed) if assumed else self._solver.checkSat()
        except RuntimeError as error:
            raise Unknown(f"cvc5: {error}") from error
        if not (result.isSat() or result.isUnsat()):
            deadline.enforce()
            raise Unknown(f"cvc5: {result}")
        return bool(result.isSat())

    def values(self, variables: Sequence[Var]) -> list[Value]:
        images = self._store.images
        return [_value(self._solver.getValue(images[var])) if var in images else var.default for var in variables]

    def core(self) -> list[Formula]:
        used = set(self._solver.getUnsatAssumptions()) if self._assumptions else set()
        return [assumption for assumption in self._assumptions if self._store.images[assumption] in used]

    def close(self) -> None:
        del self._solver


class Cvc5Backend:
    def __init__(self) -> None:
        self._store = _Store()

    @property
    def version(self) -> str:
        return str(cvc5.__version__)

    def solver(self) -> Cvc5Solver:
        if len(self._store.images) > _LARGEST_STORE:
            self._store = _Store()
        return Cvc5Solver(self._store)

    def qe(self, variables: Sequence[Var], formula: Formula, deadline: Deadline) -> Formula:
        store = _Store(variables)
        binders = store.manager.mkTerm(Kind.VARIABLE_LIST, *map(store, variables))
        solver = store.solver("LIRA", [f"tlimit-per={deadline.milliseconds() or 0}"])
        try:
            answer = solver.getQuantifierElimination(store.manager.mkTerm(Kind.EXISTS, binders, store(formula)))
        except RuntimeError as error:
            raise Unknown(f"cvc5: {error}") from error
        # What it returns when it is interrupted is only a part of the answer.
        deadline.enforce()
        result: Formula = decode(answer, store.view)
        return result
