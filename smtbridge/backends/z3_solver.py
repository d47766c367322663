"""Z3's incremental solver, through its C API: the object layer of z3py costs ten times as much per node."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from z3 import z3core as api
from z3.z3types import Ast, Z3Exception

from smtbridge.deadline import Deadline
from smtbridge.encoding import Encoder, Operator
from smtbridge.errors import Unknown
from theories.syntax import Formula, Number, Sort, Value, Var, exact

_NO_TIMEOUT = 2**32 - 1
_VARIADIC = {"and": api.Z3_mk_and, "or": api.Z3_mk_or, "+": api.Z3_mk_add, "*": api.Z3_mk_mul}
_FIXED = {
    "not": api.Z3_mk_not,
    "ite": api.Z3_mk_ite,
    "=": api.Z3_mk_eq,
    "<=": api.Z3_mk_le,
    "<": api.Z3_mk_lt,
    "div": api.Z3_mk_div,
    "to_int": api.Z3_mk_real2int,
    "to_real": api.Z3_mk_int2real,
}


class Context(Encoder[Any]):
    """A Z3 context of our own. Its expressions are not reference-counted, and live as long as it does."""

    def __init__(self, equations: bool = True) -> None:
        super().__init__(equations)
        config = api.Z3_mk_config()
        self.ref = ref = api.Z3_mk_context(config)
        api.Z3_del_config(config)
        # The default handler exits on an error, and one in Python would swallow Ctrl-C. With none, the bindings raise.
        api.Z3_set_error_handler(ref, 0)
        self._delete = api.Z3_del_context
        self.sorts = {
            Sort.BOOL: api.Z3_mk_bool_sort(ref),
            Sort.INT: api.Z3_mk_int_sort(ref),
            Sort.REAL: api.Z3_mk_real_sort(ref),
        }
        self.variables: dict[int, Var] = {}
        """By the address of their constants."""
        self._numerals: dict[tuple[Number, bool], Any] = {}
        self.solver_parameters = self.parameters({"ctrl_c": False})

    def __del__(self) -> None:
        self._delete(self.ref)

    def variable(self, var: Var) -> Any:
        constant = api.Z3_mk_const(self.ref, self.symbol(f"v{len(self.variables)}"), self.sorts[var.sort])
        self.variables[constant.value] = var
        return constant

    def truth(self, value: bool) -> Any:
        return (api.Z3_mk_true if value else api.Z3_mk_false)(self.ref)

    def number(self, value: Number, integral: bool) -> Any:
        key = value, integral
        if key not in self._numerals:
            self._numerals[key] = api.Z3_mk_numeral(
                self.ref, str(value), self.sorts[Sort.INT if integral else Sort.REAL]
            )
        return self._numerals[key]

    def apply(self, operator: Operator, operands: list[Any]) -> Any:
        if operator in _FIXED:
            return _FIXED[operator](self.ref, *operands)
        return _VARIADIC[operator](self.ref, *array(operands))

    def symbol(self, name: str) -> Any:
        return api.Z3_mk_string_symbol(self.ref, name)

    def parameters(self, settings: dict[str, bool | int | str]) -> Any:
        ref = self.ref
        params = api.Z3_mk_params(ref)
        api.Z3_params_inc_ref(ref, params)
        for name, value in settings.items():
            if isinstance(value, str):
                api.Z3_params_set_symbol(ref, params, self.symbol(name), self.symbol(value))
            else:
                put = api.Z3_params_set_bool if isinstance(value, bool) else api.Z3_params_set_uint
                put(ref, params, self.symbol(name), value)
        return params

    def limit(self, deadline: Deadline) -> None:
        api.Z3_update_param_value(self.ref, "timeout", str(deadline.milliseconds() or _NO_TIMEOUT))

    def value(self, constant: Any, sort: Sort) -> Value:
        if sort is Sort.BOOL:
            return bool(api.Z3_get_bool_value(self.ref, constant) > 0)
        text = api.Z3_get_numeral_string(self.ref, constant)
        return exact(Fraction(text)) if "/" in text else int(text)

    def constants(self, variables: Sequence[Var]) -> tuple[int, Any]:
        return array([self(var) for var in variables])

    def elements(self, vector: Any) -> list[Any]:
        ref = self.ref
        api.Z3_ast_vector_inc_ref(ref, vector)
        found = [api.Z3_ast_vector_get(ref, vector, index) for index in range(api.Z3_ast_vector_size(ref, vector))]
        api.Z3_ast_vector_dec_ref(ref, vector)
        return found


def array(expressions: Sequence[Any]) -> tuple[int, Any]:
    """The length and the C array, as the API takes them."""
    return len(expressions), (Ast * len(expressions))(*expressions)


class Z3Solver:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._ref = context.ref
        self._solver = api.Z3_mk_simple_solver(self._ref)
        api.Z3_solver_inc_ref(self._ref, self._solver)
        api.Z3_solver_set_params(self._ref, self._solver, context.solver_parameters)
        self._assumptions: Sequence[Formula] = ()

    def add(self, formula: Formula) -> None:
        api.Z3_solver_assert(self._ref, self._solver, self._context(formula))

    def push(self) -> None:
        api.Z3_solver_push(self._ref, self._solver)

    def pop(self) -> None:
        api.Z3_solver_pop(self._ref, self._solver, 1)

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        context = self._context
        self._assumptions = assumptions
        assumed = array([context(assumption) for assumption in assumptions])
        context.limit(deadline)
        try:
            answer: int = api.Z3_solver_check_assumptions(self._ref, self._solver, *assumed)
        except Z3Exception as error:
            raise Unknown(f"z3: {error}") from error
        if answer == 0:
            deadline.enforce()
            raise Unknown(f"z3: {api.Z3_solver_get_reason_unknown(self._ref, self._solver)}")
        return answer > 0

    def values(self, variables: Sequence[Var]) -> list[Value]:
        ref, context = self._ref, self._context
        model = api.Z3_solver_get_model(ref, self._solver)
        api.Z3_model_inc_ref(ref, model)
        found = []
        result = (Ast * 1)()
        for var in variables:
            if var not in context.images:
                found.append(var.default)
            elif api.Z3_model_eval(ref, model, context.images[var], True, result):
                found.append(context.value(result[0], var.sort))
            else:
                raise Unknown(f"z3 has no value for {var}")
        api.Z3_model_dec_ref(ref, model)
        return found

    def core(self) -> list[Formula]:
        context = self._context
        used = {element.value for element in context.elements(api.Z3_solver_get_unsat_core(self._ref, self._solver))}
        core = [assumption for assumption in self._assumptions if context.images[assumption].value in used]
        complete = used <= {context.images[assumption].value for assumption in core}
        return core if complete else list(self._assumptions)

    def close(self) -> None:
        api.Z3_solver_dec_ref(self._ref, self._solver)
