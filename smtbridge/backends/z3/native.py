"""Z3's own quantifier elimination and its Horn solver, Spacer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from smtbridge.backends.z3.api import APP_AST, NUMERAL_AST, VAR_AST, api, array
from smtbridge.backends.z3.solver import Context
from smtbridge.deadline import Deadline
from smtbridge.decoding import View, decode
from smtbridge.errors import Unknown
from smtbridge.horn import Call, Clause, HornModel, Relation, relations
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Term, Var

_SPACER: dict[str, bool | int | str] = {
    "engine": "spacer",
    "ctrl_c": False,
    # With these transformations on, answers have quantifiers, and traces skip clauses.
    "xform.slice": False,
    "xform.inline_linear": False,
    "xform.inline_eager": False,
    "xform.tail_simplifier_pve": False,
    "xform.subsumption_checker": False,
    "xform.compress_unbound": False,
    "xform.coi": False,
    "datalog.subsumption": False,
}


def read(context: Context, expression: Any, bound: Sequence[Var] = ()) -> Any:
    """Our formula for one of Z3's, in which de Bruijn index `k` stands for `bound[k]`."""
    ref = context.ref

    def view(node: Any) -> View:
        kind = api.get_ast_kind(ref, node)
        if node in context.variables:
            return build.expr(context.variables[node])
        if kind == NUMERAL_AST:
            return build.const(context.value(node))
        if kind == VAR_AST:
            return build.expr(bound[api.get_index_value(ref, node)])
        if kind != APP_AST:
            return "quantifier", ()
        name, operands = application(context, node)
        return build.truth(name == "true") if name in ("true", "false") else ("ite" if name == "if" else name, operands)

    return decode(expression, view)


def application(context: Context, node: Any) -> tuple[str, list[Any]]:
    ref = context.ref
    name = api.get_symbol_string(ref, api.get_decl_name(ref, api.get_app_decl(ref, node))).decode()
    return name, [api.get_app_arg(ref, node, index) for index in range(api.get_app_num_args(ref, node))]


def eliminate(variables: Sequence[Var], formula: Formula, deadline: Deadline) -> Formula:
    context = Context()
    ref = context.ref
    goal = api.mk_goal(ref, False, False, False)
    api.goal_inc_ref(ref, goal)
    api.goal_assert(ref, goal, api.mk_exists_const(ref, 0, *context.constants(variables), 0, None, context(formula)))
    tactic = api.mk_tactic(ref, b"qe2")
    api.tactic_inc_ref(ref, tactic)
    if (milliseconds := deadline.milliseconds()) is not None:
        tactic = api.tactic_try_for(ref, tactic, milliseconds)
        api.tactic_inc_ref(ref, tactic)
    result = api.tactic_apply(ref, tactic, goal)
    api.apply_result_inc_ref(ref, result)
    cases = []
    for index in range(api.apply_result_get_num_subgoals(ref, result)):
        case = api.apply_result_get_subgoal(ref, result, index)
        api.goal_inc_ref(ref, case)
        parts = [api.goal_formula(ref, case, k) for k in range(api.goal_size(ref, case))]
        cases.append(build.conj(read(context, part) for part in parts))
    return build.disj(cases)


def _reached(clauses: Sequence[Clause]) -> list[Relation]:
    targets: dict[Relation | None, list[Relation]] = {}
    for clause in clauses:
        if clause.target and clause.constraint is not FALSE:
            targets.setdefault(clause.source, []).append(clause.target)
    found = targets.pop(None, [])
    for relation in found:
        found += targets.pop(relation, [])
    return list(dict.fromkeys(found))


class Spacer:
    """One Horn query, in a context of its own."""

    def __init__(self, clauses: Sequence[Clause]) -> None:
        self._clauses = clauses
        self._context = context = Context()
        self._ref = context.ref
        self._engine = api.mk_fixedpoint(self._ref)
        api.fixedpoint_inc_ref(self._ref, self._engine)
        api.fixedpoint_set_params(self._ref, self._engine, context.parameters(_SPACER))
        self._declarations = {
            relation: self._declare(f"p{index}", relation.parameters)
            for index, relation in enumerate(relations(clauses))
        }
        self._failure = api.mk_app(self._ref, self._declare("failure", ()), 0, None)
        for index, clause in enumerate(clauses):
            api.fixedpoint_add_rule(self._ref, self._engine, self._rule(clause), context.symbol(f"c{index}"))

    def solve(self, deadline: Deadline) -> HornModel | list[int]:
        self._context.limit(deadline)
        answer = api.fixedpoint_query(self._ref, self._engine, self._failure)
        if answer == 0:
            raise Unknown(f"z3: {api.fixedpoint_get_reason_unknown(self._ref, self._engine).decode()}")
        return self._path() if answer > 0 else self._model()

    def _declare(self, name: str, parameters: Sequence[Var]) -> Any:
        sorts = self._context.sorts
        domain = array([sorts[var.sort] for var in parameters])
        declaration = api.mk_func_decl(self._ref, self._context.symbol(name), *domain, sorts[Sort.BOOL])
        api.fixedpoint_register_relation(self._ref, self._engine, declaration)
        return declaration

    def _argument(self, value: Expr, sort: Sort) -> Any:
        image = self._context(value)
        widened = sort is Sort.REAL and isinstance(value, Term) and value.integral
        return self._context.apply("to_real", [image]) if widened else image

    def _call(self, call: Call) -> Any:
        pairs = zip(call.arguments, call.relation.parameters, strict=True)
        arguments = [self._argument(value, var.sort) for value, var in pairs]
        return api.mk_app(self._ref, self._declarations[call.relation], *array(arguments))

    def _rule(self, clause: Clause) -> Any:
        context = self._context
        premise = context.apply(
            "and", [self._call(clause.body) if clause.body else context(TRUE), context(clause.constraint)]
        )
        rule = api.mk_implies(self._ref, premise, self._call(clause.head) if clause.head else self._failure)
        free = clause.variables()
        return api.mk_forall_const(self._ref, 0, *context.constants(free), 0, None, rule) if free else rule

    def _path(self) -> list[int]:
        trace = api.fixedpoint_get_rule_names_along_trace(self._ref, self._engine)
        names = api.get_symbol_string(self._ref, trace).decode().split(";")
        return [int(name[1:]) for name in reversed(names) if name[:1] == "c" and name[1:].isdigit()]

    def _model(self) -> HornModel:
        """Spacer drops relations that no chain of clauses reaches, and would report them as true."""
        meanings: dict[Relation, Formula] = dict.fromkeys(self._declarations, FALSE)
        for relation in _reached(self._clauses):
            cover = api.fixedpoint_get_cover_delta(self._ref, self._engine, -1, self._declarations[relation])
            meanings[relation] = read(self._context, cover, relation.parameters)
        return HornModel(meanings)
