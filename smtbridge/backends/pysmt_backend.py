"""Any solver that pySMT drives, provided that it handles integers and reals together."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import pysmt
from pysmt import operators, typing
from pysmt.environment import Environment
from pysmt.exceptions import PysmtException
from pysmt.logics import QF_UFLIRA

from smtbridge.deadline import Deadline
from smtbridge.decoding import View
from smtbridge.encoding import Encoder, Operator
from smtbridge.errors import BackendError, Unknown
from theories import build
from theories.syntax import Floor, Formula, Node, Number, Sort, Value, Var, exact
from theories.walk import postorder

_TYPES = {Sort.BOOL: typing.BOOL, Sort.INT: typing.INT, Sort.REAL: typing.REAL}
_METHODS = {
    "not": "Not",
    "and": "And",
    "or": "Or",
    "ite": "Ite",
    "=": "Equals",
    "<=": "LE",
    "<": "LT",
    "+": "Plus",
    "*": "Times",
    "to_real": "ToReal",
}
_NAMES = {getattr(operators, method.upper()): name for name, method in _METHODS.items()} | {
    operators.IMPLIES: "=>",
    operators.IFF: "=",
    operators.MINUS: "-",
}


def solver_names() -> list[str]:
    """The installed solvers that pySMT can use for our formulas."""
    return sorted(Environment().factory.all_solvers(logic=QF_UFLIRA))


class Store(Encoder[Any]):
    """A pySMT environment of our own. pySMT has no floors, so each is a new integer with a definition."""

    def __init__(self) -> None:
        super().__init__()
        self.environment = Environment()
        self.manager = self.environment.formula_manager
        self._variables: dict[Any, Var] = {}
        self._definitions: dict[Any, Any] = {}

    def variable(self, var: Var) -> Any:
        symbol = self.manager.FreshSymbol(_TYPES[var.sort])
        self._variables[symbol] = var
        return symbol

    def truth(self, value: bool) -> Any:
        return self.manager.Bool(value)

    def number(self, value: Number, integral: bool) -> Any:
        return self.manager.Int(value) if integral else self.manager.Real(Fraction(value))

    def apply(self, operator: Operator, operands: list[Any]) -> Any:
        make = self.manager
        if operator not in ("div", "to_int"):
            with self.environment:
                return getattr(make, _METHODS[operator])(*operands)
        name = make.FreshSymbol(typing.INT)
        low = make.Times(operands[1], name) if operator == "div" else make.ToReal(name)
        high = make.Plus(low, operands[1] if operator == "div" else make.Real(1))
        self._definitions[name] = make.And(make.LE(low, operands[0]), make.LT(operands[0], high))
        return name

    def closed(self, formula: Formula) -> Any:
        """The formula with the definitions of its floors: fit to be asserted, but not to be negated."""
        image = self(formula)
        floors = floors_of(formula) if self._definitions else []
        # Always a conjunction: pySMT finds the sort of a topmost conditional by recursion.
        return self.manager.And(image, self.truth(True), *(self._definitions[self.images[floor]] for floor in floors))

    def view(self, node: Any) -> View:
        if node in self._variables:
            return build.expr(self._variables[node])
        if node.is_constant():
            return build.literal(_value(node))
        return _NAMES.get(node.node_type(), operators.op_to_str(node.node_type())), node.args()


def floors_of(*roots: Node) -> list[Floor]:
    return [node for node in postorder(*roots) if isinstance(node, Floor)]


def _value(constant: Any) -> Value:
    value = constant.constant_value()
    return value if isinstance(value, bool) else exact(Fraction(int(value.numerator), int(value.denominator)))


class PysmtSolver:
    """Assumptions are asserted in a frame of their own, since few of pySMT's solvers give cores for them."""

    def __init__(self, store: Store, name: str) -> None:
        self.store = store
        options = {"ctrl_c": False} if name == "z3" else {}
        with store.environment as environment:
            self.solver = environment.factory.Solver(name=name, logic=QF_UFLIRA, solver_options=options)
        self._name = name
        self._assumptions: Sequence[Formula] = ()
        self._deadline = Deadline()

    def add(self, formula: Formula) -> None:
        self._retract()
        with self.store.environment:
            self.solver.add_assertion(self.store.closed(formula))

    def push(self) -> None:
        self._retract()
        self.solver.push()

    def pop(self) -> None:
        self._retract()
        self.solver.pop()

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        self._retract()
        if assumptions:
            self.solver.push()
            self.add(build.conj(assumptions))
        self._assumptions, self._deadline = assumptions, deadline
        self.limit(deadline)
        try:
            with self.store.environment:
                return bool(self.solver.solve())
        except PysmtException as error:
            deadline.enforce()
            raise Unknown(f"{self._name} through pySMT: {str(error) or 'unknown'}") from error

    def limit(self, deadline: Deadline) -> None:
        """pySMT has no time limits, so this reaches past it. Other solvers stop only between checks."""
        if self._name == "z3":
            self.solver.z3.set("timeout", deadline.milliseconds() or 2**32 - 1)
        elif self._name == "cvc5":
            self.solver.set_option("tlimit-per", str(deadline.milliseconds() or 0))

    def values(self, variables: Sequence[Var]) -> list[Value]:
        images = self.store.images
        with self.store.environment:
            return [_value(self.solver.get_value(images[x])) if x in images else x.default for x in variables]

    def core(self) -> list[Formula]:
        """Found by leaving out ever smaller runs of assumptions."""
        core = list(self._assumptions)
        width = len(core)
        while width:
            for start in reversed(range(0, len(core), width)):
                rest = core[:start] + core[start + width :]
                if not self.check(rest, self._deadline):
                    core = rest
            width //= 2
        self._retract()
        return core

    def close(self) -> None:
        self.solver.exit()

    def _retract(self) -> None:
        if self._assumptions:
            self._assumptions = ()
            self.solver.pop()


class PysmtBackend:
    def __init__(self, name: str) -> None:
        self._name = name
        self.store = Store()
        if name not in self.store.environment.factory.all_solvers(logic=QF_UFLIRA):
            raise BackendError(
                f"pySMT has no solver '{name}' for integers and reals; it has {', '.join(solver_names()) or 'none'}. "
                "Add one with pysmt-install, as in: pysmt-install --msat"
            )

    @property
    def version(self) -> str:
        return f"pySMT {pysmt.__version__}"

    def solver(self) -> PysmtSolver:
        return PysmtSolver(self.store, self._name)
