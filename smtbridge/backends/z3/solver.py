"""Z3's incremental solver."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from smtbridge.backends.library import Alarm
from smtbridge.backends.z3.api import api, array
from smtbridge.deadline import Deadline
from smtbridge.encoding import Encoder, Operator
from smtbridge.errors import Unknown
from theories.syntax import FALSE, Formula, Number, Sort, Value, Var, exact

_NO_TIMEOUT = 2**32 - 1
_VARIADIC = {"and": api.mk_and, "or": api.mk_or, "+": api.mk_add, "*": api.mk_mul}
_FIXED = {
    "not": api.mk_not,
    "ite": api.mk_ite,
    "=": api.mk_eq,
    "<=": api.mk_le,
    "<": api.mk_lt,
    "div": api.mk_div,
    "to_int": api.mk_real2int,
    "to_real": api.mk_int2real,
}


class Context(Encoder[Any]):
    """A Z3 context of our own. Its expressions are not reference-counted, and live as long as it does."""

    def __init__(self, equations: bool = True) -> None:
        super().__init__(equations)
        config = api.mk_config()
        self.ref = ref = api.mk_context(config)
        api.del_config(config)
        # The default handler exits on an error, and one in Python would swallow Ctrl-C. So we have none.
        api.set_error_handler(ref, 0)
        self._delete = api.del_context
        self.sorts = {
            Sort.BOOL: api.mk_bool_sort(ref),
            Sort.INT: api.mk_int_sort(ref),
            Sort.REAL: api.mk_real_sort(ref),
        }
        self.variables: dict[int, Var] = {}
        """By the address of their constants."""
        self.declarations: dict[Var, int] = {}
        self._truths = {api.mk_true(ref): True, api.mk_false(ref): False}
        self.alarm = Alarm()
        self._numerals: dict[tuple[Number, bool], Any] = {}
        self.solver_parameters = self.parameters({"ctrl_c": False})

    def __del__(self) -> None:
        self._delete(self.ref)

    def variable(self, var: Var) -> Any:
        constant = api.mk_const(self.ref, self.symbol(f"v{len(self.variables)}"), self.sorts[var.sort])
        self.variables[constant] = var
        self.declarations[var] = api.get_app_decl(self.ref, constant)
        return constant

    def truth(self, value: bool) -> Any:
        return (api.mk_true if value else api.mk_false)(self.ref)

    def number(self, value: Number, integral: bool) -> Any:
        key = value, integral
        if key not in self._numerals:
            self._numerals[key] = api.mk_numeral(
                self.ref, str(value).encode(), self.sorts[Sort.INT if integral else Sort.REAL]
            )
        return self._numerals[key]

    def apply(self, operator: Operator, operands: list[Any]) -> Any:
        make = _FIXED.get(operator)
        image = make(self.ref, *operands) if make else _VARIADIC[operator](self.ref, *array(operands))
        if image is None:
            raise Unknown(f"z3 cannot build '{operator}'")
        return image

    def symbol(self, name: str) -> Any:
        return api.mk_string_symbol(self.ref, name.encode())

    def parameters(self, settings: dict[str, bool | int | str]) -> Any:
        ref = self.ref
        params = api.mk_params(ref)
        api.params_inc_ref(ref, params)
        for name, value in settings.items():
            if isinstance(value, str):
                api.params_set_symbol(ref, params, self.symbol(name), self.symbol(value))
            else:
                put = api.params_set_bool if isinstance(value, bool) else api.params_set_uint
                put(ref, params, self.symbol(name), value)
        return params

    def limit(self, deadline: Deadline) -> None:
        api.update_param_value(self.ref, b"timeout", b"%d" % (deadline.milliseconds() or _NO_TIMEOUT))

    def value(self, constant: Any) -> Value:
        """Raises `Unknown` for an expression that is no value."""
        if constant in self._truths:
            return self._truths[constant]
        text = api.get_numeral_string(self.ref, constant).decode()
        return exact(Fraction(text)) if "/" in text else int(text)

    def constants(self, variables: Sequence[Var]) -> tuple[int, Any]:
        return array([self(var) for var in variables])

    def elements(self, vector: Any) -> list[Any]:
        ref = self.ref
        api.ast_vector_inc_ref(ref, vector)
        found = [api.ast_vector_get(ref, vector, index) for index in range(api.ast_vector_size(ref, vector))]
        api.ast_vector_dec_ref(ref, vector)
        return found


class Z3Solver:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._ref = context.ref
        self._solver = api.mk_simple_solver(self._ref)
        api.solver_inc_ref(self._ref, self._solver)
        api.solver_set_params(self._ref, self._solver, context.solver_parameters)
        self._assumptions: Sequence[Formula] = ()
        self._deadline = Deadline()

    def add(self, formula: Formula) -> None:
        api.solver_assert(self._ref, self._solver, self._context(formula))

    def push(self) -> None:
        api.solver_push(self._ref, self._solver)

    def pop(self) -> None:
        api.solver_pop(self._ref, self._solver, 1)

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        ref, solver, context = self._ref, self._solver, self._context
        self._assumptions, self._deadline = assumptions, deadline
        assumed = array([context(assumption) for assumption in assumptions])
        answer: int = context.alarm.run(
            lambda: api.solver_check_assumptions(ref, solver, *assumed),
            deadline,
            lambda: api.solver_interrupt(ref, solver),
        )
        if answer == 0:
            deadline.enforce()
            raise Unknown(f"z3: {api.solver_get_reason_unknown(ref, solver).decode(errors='replace')}")
        return answer > 0

    def values(self, variables: Sequence[Var]) -> list[Value]:
        ref, context = self._ref, self._context
        model = api.solver_get_model(ref, self._solver)
        api.model_inc_ref(ref, model)
        found = []
        for var in variables:
            declaration = context.declarations.get(var)
            constant = declaration and api.model_get_const_interp(ref, model, declaration)
            found.append(context.value(constant) if constant else var.default)
        api.model_dec_ref(ref, model)
        return found

    def core(self) -> list[Formula]:
        context, assumptions = self._context, self._assumptions
        used = set(context.elements(api.solver_get_unsat_core(self._ref, self._solver)))
        core = [assumption for assumption in assumptions if context.images[assumption] in used]
        complete = used <= {context.images[assumption] for assumption in core}
        # Z3 before 4.16 gives an empty core if an assumption is false by itself.
        if assumptions and not used and self.check((), self._deadline):
            return [FALSE] if FALSE in assumptions else list(assumptions)
        return core if complete else list(assumptions)

    def close(self) -> None:
        api.solver_dec_ref(self._ref, self._solver)
