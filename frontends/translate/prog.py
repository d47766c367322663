"""Writing `.prog`.

The format lets the environment play any input of its type, and the controller any outputs. So an input that the
problem forbids leads to a sink where the controller has won, and outputs that enable nothing lose by completion.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from frontends.prog.program import RESERVED, Type
from frontends.translate import encode
from frontends.translate.encode import mentions_next, shared, without
from frontends.translate.names import Names, unused
from frontends.translate.notation import Infix
from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition, at
from games.relations import conjuncts
from games.text.names import identifier
from theories import build
from theories.syntax import FALSE, TRUE, Atom, Branch, Expr, Formula, Ite, Node, Not, Sort, Term, Var
from theories.walk import cases, lift_conditionals

if TYPE_CHECKING:
    from smtbridge import Bridge

_RESERVED = RESERVED | {"U", "W", "R", "M", "if", "init", "lose"}


class _Notation(Infix):
    SYMBOLS = {**Infix.SYMBOLS, "=": "=="}

    def conditional(self, node: Branch | Ite) -> str:
        if isinstance(node, Branch) and node.otherwise is build.neg(node.then):
            return self.operator("<->", [self.text[node.condition], self.text[node.then]])
        return self.by_cases(node)


def write(problem: Problem, bridge: Bridge) -> str:
    domain = shared(location.domain for location in problem.locations)
    playable = shared(location.playable for location in problem.locations)
    types = {var: _type(var, domain) for var in problem.state} | {var: _type(var, playable) for var in problem.inputs}
    starts = _constants(problem.initial, problem.state, types)
    typed = build.conj(bound for var, declared in types.items() for bound in declared.bounds(build.expr(var)))
    started = build.equalities(starts.items())
    problem = _without_assumptions(problem, typed, without(problem.initial, build.conj((typed, started))))
    problem = encode.outputs_as_state(problem, [var for var in problem.outputs if var.sort is not Sort.BOOL])
    problem = encode.record_next_values(encode.floors_as_state(problem, lambda floor: False))
    return _Writer(problem, types, starts).text(bridge)


def _type(var: Var, invariant: Formula) -> Type:
    """The tightest type that the invariant's conjuncts give the variable."""
    lower, upper = [], []
    for conjunct in conjuncts(invariant) if var.sort is Sort.INT else ():
        atom = conjunct.operand if isinstance(conjunct, Not) else conjunct
        if isinstance(atom, Atom) and atom.term is build.term(var):
            if atom is conjunct:
                upper.append(atom.greatest_integer)
            else:
                lower.append(atom.greatest_integer + 1)
    if lower and upper and max(lower) <= min(upper):
        return Type(Sort.INT, max(lower), min(upper))
    return Type(var.sort, 0 if lower and max(lower) >= 0 else None)


def _constants(initial: Formula, state: Iterable[Var], types: Mapping[Var, Type]) -> dict[Var, Expr]:
    """The values, within their types, that conjuncts of the initial condition give to variables."""
    given = conjuncts(initial)
    found: dict[Var, Expr] = {}
    for var in state:
        candidates: list[Expr] = [TRUE, FALSE]
        if var.sort is not Sort.BOOL:
            bounds = [atom.bound for atom in given if isinstance(atom, Atom) and atom.term is build.term(var)]
            candidates = [build.const(bound) for bound in bounds if isinstance(bound, int) or var.sort is Sort.REAL]
        for value in candidates:
            if without(build.same(build.expr(var), value), initial) is TRUE and FALSE not in types[var].bounds(value):
                found[var] = value
    return found


def _without_assumptions(problem: Problem, typed: Formula, initial: Formula) -> Problem:
    """Move what the types do not say into the objective: of the start values, `initial`, and of the inputs."""
    allowed = {location.name: without(location.playable, typed) for location in problem.locations}
    if initial is not TRUE:
        # Outside the domain, which only a start that is not initial can be, the controller might be stuck.
        domain = without(problem.location[problem.start].domain, typed)
        allowed[problem.start] = build.conj((domain, allowed[problem.start]))
    objective = ltl.implies(ltl.Prop(initial), problem.objective)
    if all(condition is TRUE for condition in allowed.values()):
        return replace(problem, requirements=demand(objective))
    won = unused(problem, "assumption_broken")
    kept = {var: build.expr(var) for var in problem.state}
    transitions = [replace(step, guard=build.conj((allowed[step.source], step.guard))) for step in problem.transitions]
    transitions += [Transition(name, won, build.neg(condition), kept) for name, condition in allowed.items()]
    return replace(
        problem,
        locations=(*problem.locations, Location(won)),
        transitions=(*(step for step in transitions if step.guard is not FALSE), Transition(won, won, TRUE, kept)),
        requirements=demand(ltl.disj((ltl.eventually(ltl.Prop(at(won))), objective))),
    )


def _overlap(problem: Problem, bridge: Bridge) -> bool:
    """Whether two guards of some location hold together."""
    with bridge.session() as session:
        for indices in problem.outgoing.values():
            guards = [encode.settled_guard(problem.transitions[index]) for index in indices]
            clashes = build.disj(build.conj((guard, build.disj(guards[:n]))) for n, guard in enumerate(guards))
            if clashes is not FALSE and session.check([clashes]):
                return True
    return False


class _Writer:
    def __init__(self, problem: Problem, types: Mapping[Var, Type], starts: Mapping[Var, Expr]) -> None:
        self.problem, self.types, self.starts = problem, types, starts
        self.names = names = Names(problem, _RESERVED)
        self.notation = _Notation(names.primed("'"))

    def text(self, bridge: Bridge) -> str:
        problem = self.problem
        relational = [not self._functional(transition) for transition in problem.transitions]
        if not any(relational) and _overlap(problem, bridge):
            # The controller chooses among overlapping guards only in a file that has a relation.
            relational[-1] = True
        states = [self.names.location(name) + " : init" * (name == problem.start) for name in problem.location]
        transitions = [self._transition(*pair) for pair in zip(problem.transitions, relational, strict=True)]
        sections = {
            "CONTROL STATES": states,
            "INPUTS": [self._declaration(var) for var in problem.inputs],
            "OUTPUTS": [self.names.variable(var) for var in problem.outputs],
            "STATE VARIABLES": [self._declaration(var) for var in problem.state],
            "TRANSITIONS [completion=lose]": transitions,
            "OBJECTIVE": [self.notation.bare(ltl.map_propositions(problem.objective, lift_conditionals))],
        }
        lines = [f"arena {identifier(problem.name)} {{"]
        for head, items in sections.items():
            body = ",\n".join(f"        {item}" for item in items)
            lines.append(f"    {head} {{\n{body}\n    }}" if items else f"    {head} {{ }}")
        return "\n".join([*lines, "}\n"])

    def _functional(self, transition: Transition) -> bool:
        return len(transition.updates) == len(self.problem.state)

    def _expr(self, value: Node) -> str:
        return self.notation.bare(lift_conditionals(value) if isinstance(value, Formula) else value)

    def _declaration(self, var: Var) -> str:
        declared = self.types.get(var, Type(var.sort))
        text = f"{self.names.variable(var)} : {declared if declared.greatest is None else f'[{declared}]'}"
        return f"{text} := {self._expr(self.starts[var])}" if var in self.starts else text

    def _transition(self, transition: Transition, relational: bool) -> str:
        guard = encode.settled_guard(transition)
        if relational:
            choice = build.conj(conjunct for conjunct in conjuncts(guard) if mentions_next(conjunct))
            guard = without(guard, choice)
            effect = f" # {self._expr(encode.relation(replace(transition, guard=choice)))}"
        else:
            updates = [text for var, value in transition.updates.items() for text in self._updates(var, value)]
            effect = f" $ {'; '.join(updates)}" if updates else ""
        ends = (self.names.location(transition.source), self.names.location(transition.target))
        return f"{' -> '.join(ends)} [{self._expr(guard)}{effect}]"

    def _updates(self, var: Var, value: Expr) -> list[str]:
        arms = cases(value) if isinstance(value, Term) else [(TRUE, value)]
        return [
            f"{self.names.variable(var)} := {self._expr(arm)}" + ("" if guard is TRUE else f" if {self._expr(guard)}")
            for guard, arm in arms
            if arm is not build.expr(var)
        ]
