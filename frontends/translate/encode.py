"""Rewritings that rid a problem of what some format lacks. Each keeps realizability exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from frontends.translate.names import new_variables
from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from games.objective.requirements import demand, map_requirements
from games.problem import Problem, Transition
from games.relations import conjuncts
from theories import build
from theories.syntax import Expr, Flag, Floor, Formula, Node, Sort, Term, Var
from theories.walk import Substitution, cases, postorder, substitute, variables


def without(formula: Formula, given: Formula) -> Formula:
    """The formula less the conjuncts that it shares with `given`."""
    known = set(conjuncts(given))
    return build.conj(conjunct for conjunct in conjuncts(formula) if conjunct not in known)


def mentions_next(node: Node) -> bool:
    return any(var.tag == "'" for var in variables(node))


def assignment(var: Var, value: Expr) -> Formula:
    """That the variable's next value is the given one, with a case for each arm of a conditional."""
    if isinstance(value, Term):
        return build.disj(build.conj((guard, build.eq(build.term(var.next), arm))) for guard, arm in cases(value))
    return build.iff(Flag(var.next), value)


def relation(transition: Transition) -> Formula:
    """Guard and updates as one formula."""
    return build.conj((transition.guard, *(assignment(var, value) for var, value in transition.updates.items())))


def _choosing(transition: Transition, image: Substitution) -> Transition:
    """The transition under a substitution that brings in next values. Updates that come to read them join the guard."""
    updates = {var: image(value) for var, value in transition.updates.items()}
    moved = [assignment(var, updates.pop(var)) for var in list(updates) if mentions_next(updates[var])]
    return replace(transition, guard=build.conj((image(transition.guard), *moved)), updates=updates)


def outputs_as_state(problem: Problem, outputs: Sequence[Var]) -> Problem:
    """Each of these outputs becomes the next value of a state variable that is never read."""
    if not outputs:
        return problem
    image = Substitution({var: build.expr(var.next) for var in outputs})
    return replace(
        problem,
        outputs=tuple(var for var in problem.outputs if var not in outputs),
        state=(*problem.state, *outputs),
        transitions=tuple(_choosing(transition, image) for transition in problem.transitions),
        requirements=map_requirements(problem.requirements, image),
    )


def floors_as_state(problem: Problem, expressible: Callable[[Floor], bool]) -> Problem:
    """Each other floor in transitions and objective becomes a next value, which has to be picked as that floor."""

    def floors(*roots: Node) -> list[Floor]:
        return [node for node in postorder(*roots) if isinstance(node, Floor) and not expressible(node)]

    used = [floors(step.guard, *step.updates.values(), problem.objective) for step in problem.transitions]
    found = list(dict.fromkeys([*floors(problem.objective), *(floor for some in used for floor in some)]))
    if not found:
        return problem
    holders = dict(zip(found, new_variables(problem, "quotient", Sort.INT, len(found)), strict=True))
    image = Substitution({floor: build.term(var.next) for floor, var in holders.items()})
    transitions = []
    for transition, needed in zip(problem.transitions, used, strict=True):
        step = _choosing(transition, image)
        rests = [image(floor.term) - build.term(holders[floor].next) for floor in needed]
        guard = build.conj((step.guard, *(bound for rest in rests for bound in (build.ge(rest, 0), build.lt(rest, 1)))))
        idle = {var: build.expr(var) for floor, var in holders.items() if floor not in needed}
        transitions.append(replace(step, guard=guard, updates={**step.updates, **idle}))
    return replace(
        problem,
        state=(*problem.state, *holders.values()),
        transitions=tuple(transitions),
        requirements=map_requirements(problem.requirements, image),
    )


def record_next_values(problem: Problem) -> Problem:
    """Each proposition that reads next values is stored in a Boolean state variable, and looked at one step later."""
    late = [formula for formula in ltl.propositions(problem.objective) if mentions_next(formula)]
    if not late:
        return problem
    records = dict(zip(late, new_variables(problem, "held", Sort.BOOL, len(late)), strict=True))
    new: dict[Node, Ltl] = {}
    for node in postorder(problem.objective, stop=Prop):
        if isinstance(node, Prop):
            new[node] = ltl.next_step(Prop(Flag(records[node.formula]))) if node.formula in records else node
        elif isinstance(node, Op):
            new[node] = ltl.apply(node.operator, *(new[operand] for operand in node.operands))
    return replace(
        problem,
        state=(*problem.state, *records.values()),
        transitions=tuple(_recording(step, records, problem.flags(step.source)) for step in problem.transitions),
        requirements=demand(new[problem.objective]),
    )


def _recording(step: Transition, records: Mapping[Formula, Var], flags: dict[Var, Expr]) -> Transition:
    image = Substitution(flags | {var.next: value for var, value in step.updates.items()})
    updates = {**step.updates, **{var: image(formula) for formula, var in records.items()}}
    return _choosing(replace(step, updates=updates), Substitution({}))


def settled_guard(transition: Transition) -> Formula:
    """The guard, with the next values that the updates fix put in."""
    if not mentions_next(transition.guard):
        return transition.guard
    return substitute(transition.guard, {var.next: value for var, value in transition.updates.items()})


def shared(formulas: Iterable[Formula]) -> Formula:
    """The conjuncts that all of the formulas have."""
    first, *others = (conjuncts(formula) for formula in dict.fromkeys(formulas))
    return build.conj(conjunct for conjunct in first if all(conjunct in other for other in others))
