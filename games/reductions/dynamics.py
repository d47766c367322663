"""Updates from invariants. Many formats state the plant's dynamics as guarantees about next values.

Where an invariant leaves a next value a few terms to be, these become an update, with outputs to select among them. A
second copy of each transition, on which the controller may *deviate* and pick any values, counts as breaking the
invariant. Every real step is thus a step here, so a counterstrategy carries over. So does a controller that deviates
only when the invariant has stopped mattering; whoever solves the problem must see to that.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from games.objective import ltl
from games.objective.requirements import map_requirements
from games.objective.viewing import components, invariant
from games.problem import Problem, Transition
from games.reductions.lifting import Reduction, map_choices, rewrite_observations, take_out
from games.relations import conjuncts
from games.strategy import Choice, Memory, Strategy
from smtbridge import Bridge, Session
from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Expr, Flag, Formula, Or, Sort, Term, Var
from theories.walk import Substitution, atoms, equations, evaluate, substitute, variables

DEVIATES = Flag(Var("[deviates]", Sort.BOOL))
_NARROW = 5
"""A next value with no more values between two bounds gets a term for each."""


def with_updates(problem: Problem, bridge: Bridge) -> Reduction | None:
    """The problem with updates for what its invariant defines, if anything."""
    in_guards = set(variables(*(step.guard for step in problem.transitions)))
    updated = {var for step in problem.transitions for var in step.updates}
    free = [x for x in problem.state if x.sort is not Sort.BOOL and x not in updated and x.next not in in_guards]
    leaves = (
        [body for x, positive in components(problem.objective) if positive and (body := invariant(x))] if free else []
    )
    leaf = max(leaves, key=lambda body: sum(var.tag == "'" for var in variables(body)), default=TRUE)
    with bridge.session() as session:
        found = _Definitions(problem, leaf, free, session)
        if not found.updates:
            return None
        kept = build.conj((build.neg(DEVIATES), *map(found.left_of, conjuncts(leaf))))
    known = [(step, Substitution({var.next: x for var, x in step.updates.items()})) for step in problem.transitions]
    regular = [
        replace(
            step,
            guard=build.conj((step.guard, build.neg(DEVIATES))),
            updates={**step.updates, **{var: fill(value) for var, value in found.updates.items()}},
        )
        for step, fill in known
    ]
    deviating = [replace(step, guard=build.conj((step.guard, DEVIATES))) for step in problem.transitions]
    reduced = replace(
        problem,
        outputs=(*problem.outputs, DEVIATES.var, *found.selectors),
        transitions=(*regular, *deviating),
        requirements=map_requirements(problem.requirements, lambda x: kept if x is leaf else x),
    )
    own = {DEVIATES.var, *found.selectors}

    def original(_: str, choice: Choice) -> Choice:
        if choice.transition is None:
            return choice
        values, picked = take_out(choice.values, own)
        if (index := choice.transition) < len(regular):
            selected = Substitution(picked)
            values += tuple((var.next, selected(regular[index].updates[var])) for var in found.updates)
        return Choice(choice.guard, index % len(regular), values)

    def lift(strategy: Strategy) -> Strategy:
        meanings = Substitution({**found.selectors, DEVIATES.var: build.neg(leaf)})
        seen = rewrite_observations(map_choices(strategy, original), meanings)
        pairs = zip(ltl.propositions(reduced.objective), seen.automaton.propositions, strict=True)
        automaton = replace(seen.automaton, propositions=tuple(leaf if x is kept else other for x, other in pairs))
        return replace(seen, automaton=automaton)

    return Reduction(reduced, lift)


def naming_choices(problem: Problem, memory: Sequence[Memory]) -> Reduction:
    """The problem with an output for each Boolean next value that updates or the memory read."""
    read = set(
        variables(*(x for step in problem.transitions for x in step.updates.values()), *(x.update for x in memory))
    )
    named = {
        var: Var(f"[{var.name}']", Sort.BOOL)
        for var in problem.state
        if var.sort is Sort.BOOL and var.next in read and any(var not in step.updates for step in problem.transitions)
    }

    def renamed(step: Transition) -> Transition:
        chosen: dict[Var, Expr] = {var: Flag(output) for var, output in named.items() if var not in step.updates}
        fill = Substitution({var.next: value for var, value in chosen.items()})
        return replace(step, guard=fill(step.guard), updates={x: fill(y) for x, y in step.updates.items()} | chosen)

    def primed(_: str, choice: Choice) -> Choice:
        if choice.transition is None:
            return choice
        values, picked = take_out(choice.values, set(named.values()))
        updates = problem.transitions[choice.transition].updates
        return choice._replace(values=(*values, *((x.next, picked[y]) for x, y in named.items() if x not in updates)))

    def lift(strategy: Strategy) -> Strategy:
        meanings = Substitution({output: Flag(var.next) for var, output in named.items()})
        return rewrite_observations(map_choices(strategy, primed), meanings)

    if not named:
        return Reduction(problem, lambda strategy: strategy)
    transitions = tuple(map(renamed, problem.transitions))
    always = {x.next: Flag(y) for x, y in named.items() if not any(x in step.updates for step in problem.transitions)}
    requirements = map_requirements(problem.requirements, Substitution(always))
    outputs = (*problem.outputs, *named.values())
    return Reduction(replace(problem, outputs=outputs, transitions=transitions, requirements=requirements), lift)


class _Definitions:
    """An update for each variable whose next value is one of a few terms wherever the invariant holds. Exact."""

    def __init__(self, problem: Problem, leaf: Formula, free: Sequence[Var], session: Session) -> None:
        self.updates: dict[Var, Term] = {}
        self.selectors: dict[Var, Expr] = {}
        """Each new output, with what it stands for in a real step."""
        self._session = session
        self._open = {var.next for var in problem.state if var.sort is not Sort.BOOL}
        self._clauses: dict[Var, list[Formula]] = {var.next: [] for var in free}
        for clause in conjuncts(leaf):
            for var in variables(clause):
                self._clauses.get(var, []).append(clause)
        self.filled = Substitution({})
        tried: dict[Var, int] = {}
        while due := [x for x in free if x not in self.updates and tried.get(x) != self._waiting(x.next)]:
            for var in due:
                tried[var] = self._waiting(var.next)
                if (update := self._define(var.next)) is not None:
                    self.updates[var] = self.filled(update)
                    self._open.remove(var.next)
                    self.filled = Substitution({x.next: value for x, value in self.updates.items()})

    def left_of(self, clause: Formula) -> Formula:
        """What the clause still demands, given the updates. Its equations go if the updates see to them."""
        filled = self.filled(clause)
        met: dict[Formula, Formula] = {
            Atom(zero - zero.constant, -zero.constant, strict): build.truth(not strict)
            for zero in (equations(clause) if filled is not clause else ())
            if any(zero.coefficient(var.next) for var in self.updates)
            for strict in (False, True)
        }
        shorter = self.filled(substitute(clause, met)) if met else filled
        return filled if shorter is filled or self._session.check([build.neg(build.iff(filled, shorter))]) else shorter

    def _waiting(self, following: Var) -> int:
        """How many next values in its clauses have no update yet."""
        return len(self._open.intersection(variables(*self._clauses[following])))

    def _known(self, root: Expr) -> bool:
        return all(var not in self._open and var.tag != "@" for var in variables(root))

    def _define(self, following: Var) -> Term | None:
        clauses, value = self._clauses[following], build.term(following)
        terms = [term for term in dict.fromkeys(_candidates(following, clauses)) if self._known(term)]
        if not terms:
            return None
        forced = [
            (when, term)
            for term in terms
            if (when := build.disj(self._forcing(clause, build.eq(value, term)) for clause in clauses)) is not FALSE
        ]
        if (chosen := self._choices(following, terms, [when for when, _ in forced])) is None:
            return None
        chosen.sort(key=lambda term: term is build.term(following.tagged("")))
        selected = [(Flag(Var(f"[{following.name}' = #{k}]", Sort.BOOL)), x) for k, x in enumerate(chosen[:-1])]
        self.selectors |= {flag.var: build.eq(value, term) for flag, term in selected}
        cases: list[tuple[Formula, Term]] = [*forced, *selected, *((TRUE, term) for term in chosen[-1:])]
        update = cases.pop()[1] if cases else terms[0]
        for when, term in reversed(cases):
            update = build.ite(when, term, update)
        return update

    def _forcing(self, clause: Formula, equation: Formula) -> Formula:
        """A condition under which the clause implies the equation, as far as its form shows."""
        if set(conjuncts(equation)) <= set(conjuncts(clause)):
            return TRUE
        if isinstance(clause, And):
            return build.disj(self._forcing(part, equation) for part in clause.operands)
        if isinstance(clause, Or):
            return build.conj(build.neg(x) if self._known(x) else self._forcing(x, equation) for x in clause.operands)
        return FALSE

    def _choices(self, following: Var, terms: Sequence[Term], forced: Sequence[Formula]) -> list[Term] | None:
        """The terms that it can be where nothing forces it; None if it can be something else."""
        chosen: list[Term] = []
        with self._session.frame():
            self._session.add(build.conj((*self._clauses[following], build.neg(build.disj(forced)))))
            while self._session.check():
                model = self._session.model(variables(following, *terms))
                if (term := next((x for x in terms if evaluate(x, model) == model[following]), None)) is None:
                    return None
                chosen.append(term)
                self._session.add(build.neg(build.eq(build.term(following), term)))
        return sorted(chosen, key=terms.index)


def _candidates(following: Var, clauses: Sequence[Formula]) -> Iterator[Term]:
    """What the clauses equate it with, and for an integer, the values in a tight range such as `-1 <= x' - x <= 1`."""
    zeros = list(equations(build.conj(clauses)))
    bounds: dict[Term, list[Atom]] = {}
    for atom in atoms(*clauses):
        if atom.term.integral and atom.term.coefficient(following) in (1, -1):
            bounds.setdefault(atom.term, []).append(atom)
    for term, own in bounds.items():
        low, high = min(x.greatest_integer for x in own), max(x.greatest_integer for x in own)
        zeros += [term - value for value in range(low + 1, high + 1)] if high - low <= _NARROW else []
    for zero in zeros:
        if zero.coefficient(following):
            solution = build.term(following) - zero / zero.coefficient(following)
            if following.sort is Sort.REAL or solution.integral:
                yield solution
