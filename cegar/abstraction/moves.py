"""Moves: what a step does to the atoms. Independent updates stay factored, as cases for each variable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

from cegar.abstraction.atoms import Atoms, Label, Twin, by_term
from cegar.abstraction.domains import few_values
from cegar.abstraction.lemmas import Lemmas
from games.bdd import Bdd
from games.problem import Problem, Transition
from theories import build
from theories.syntax import Atom, Expr, Flag, Formula, Node, Number, Sort, Term, Var, combine
from theories.walk import cases, equations, lift_conditionals, substitute, variables

Cases: TypeAlias = tuple[tuple[Bdd, Term], ...]
"""Values under conditions that exclude each other."""
HELPER = "~"
_NARROW = 5


class Domain(NamedTuple):
    """The values of a variable that get a case each, and whether it can have others."""

    values: tuple[Number, ...]
    others: bool


class Effect(NamedTuple):
    numbers: tuple[tuple[Var, Cases], ...]
    """By next-value variable. A free next value is a helper variable, which the controller chooses."""
    flags: tuple[tuple[Var, Bdd], ...]
    domains: tuple[tuple[Var, Domain], ...]
    selectors: tuple[Flag, ...]
    """The helper flags by which the controller chooses among cases."""


class Move:
    """An effect, with the translation of formulas over one step into BDDs over that step's present and choices."""

    def __init__(self, atoms: Atoms, effect: Effect, outputs: Sequence[Var]) -> None:
        self.effect = effect
        self.numbers = dict(effect.numbers)
        self.flags = dict(effect.flags)
        free = [x.tagged(HELPER) for x, own in effect.numbers if own[-1][1] is build.term(x.tagged(HELPER))]
        self.chosen_numbers = (*(var for var in outputs if var.sort is not Sort.BOOL), *free)
        self.chosen_flags = (
            *(Flag(var) for var in outputs if var.sort is Sort.BOOL),
            *(Flag(var) for var, value in effect.flags if value == atoms.manager.variables.get(Flag(var))),
            *effect.selectors,
        )
        self.choice = atoms.manager.cube(self.chosen_flags)
        self._atoms = atoms
        self._domains = dict(effect.domains)
        self._encoded: dict[Node, Bdd] = {}
        self._sums: dict[tuple[Node, ...], Bdd] = {}
        self._images: dict[Label, Bdd] = {}
        self._after: dict[Bdd, Bdd] = {atoms.true: atoms.true, atoms.false: atoms.false}

    def offers(self, var: Var, values: Iterable[Term]) -> bool:
        """Whether the controller chooses this next value, and has a case for each of the given ones."""
        return var.tagged(HELPER) in self.chosen_numbers and {x for _, x in self.numbers[var]}.issuperset(values)

    def encode(self, formula: Formula) -> Bdd:
        """A formula over state, inputs, outputs and next values. Exact wherever the move's cases apply."""
        atoms = self._atoms
        return atoms.manager.encode(formula, self._leaf, self._encoded, atoms.tidy, atoms.place.__getitem__)

    def image(self, label: Label) -> Bdd:
        """Where a predicate holds after the move."""
        if label not in self._images:
            assert not isinstance(label, Twin)
            following = {var: build.expr(var.next) for var in self._atoms.variables(label)}
            self._images[label] = self.encode(substitute(label, following))
        return self._images[label]

    def after(self, region: Bdd) -> Bdd:
        """Where the move leads into the region."""
        if region not in self._after:
            manager = self._atoms.manager
            images = {label: self.image(label) for label in self._atoms.support(region)}
            changed = {label: image for label, image in images.items() if image != manager.variables[label]}
            self._after[region] = self._atoms.tidy(manager.compose(region, changed)) if changed else region
        return self._after[region]

    def forget(self) -> None:
        """Free the memory that past regions take."""
        self._after = {constant: constant for constant in (self._atoms.true, self._atoms.false)}

    def _leaf(self, leaf: Atom | Flag) -> Bdd:
        atoms = self._atoms
        if isinstance(leaf, Flag):
            return self.flags[leaf.var] if leaf.var in self.flags else atoms.bit(leaf)
        if any(not isinstance(part, Var) for part, _ in leaf.term.parts):
            lifted = lift_conditionals(leaf)
            if lifted is not leaf:
                return self.encode(lifted)
        own = atoms.variables(leaf)
        for var in own:
            if var in self.numbers:
                return atoms.disj(when & self.encode(replace(leaf, var, x)) for when, x in self.numbers[var])
        return self._by_values(leaf, [var for var in own if var in self._domains] if len(own) > 1 else [])

    def _by_values(self, atom: Atom, split: list[Var]) -> Bdd:
        """Give each of a variable's few values its own case, so that the variable leaves the term."""
        if not split:
            return self._atoms.encode(atom)
        if len(split) > 2 and any(self._domains[var].others for var in split):
            return self._all_or_none(atom, split)
        var = split[0]
        values, others = self._domains[var]
        arms = [self.encode(replace(atom, var, build.const(value))) for value in values]
        result = self._by_values(atom, split[1:]) if others else arms.pop()
        for value, arm in zip(values, arms, strict=False):
            test = self._atoms.encode(build.eq(build.term(var), value))
            result = self._atoms.tidy(self._atoms.manager.ite(test, arm, result))
        return result

    def _all_or_none(self, atom: Atom, split: list[Var]) -> Bdd:
        """A long sum stays whole unless each variable has one of its values. Partial sums would be too many."""
        atoms, manager = self._atoms, self._atoms.manager
        tests = {x: {k: atoms.encode(build.eq(build.term(x), k)) for k in self._domains[x].values} for x in split}

        def within(rest: Formula, count: int) -> Bdd:
            if count == len(split) or not isinstance(rest, Atom):
                return atoms.encode(rest)
            if (key := (rest, *split[count:])) not in self._sums:
                arms = ((test, replace(rest, split[count], build.const(k))) for k, test in tests[split[count]].items())
                self._sums[key] = atoms.disj(test & within(arm, count + 1) for test, arm in arms)
            return self._sums[key]

        usual = manager.conj(manager.disj(own.values()) for own in tests.values())
        return atoms.tidy(manager.ite(usual, within(atom, 0), atoms.encode(atom)))


def replace(atom: Atom, var: Var, value: Term) -> Formula:
    """The atom with a term for a variable."""
    if any(not isinstance(leaf, Var) for leaf, _ in atom.term.parts):
        return substitute(atom, {var: value})
    factor = atom.term.coefficient(var)
    moved = combine(((atom.term, 1), (value, factor), (build.term(var), -factor)))
    return (build.lt if atom.strict else build.le)(moved, atom.bound)


def _is_constant(value: Expr | None) -> bool:
    return isinstance(value, Term) and not any(arm.parts for _, arm in cases(value))


class Moves:
    """Makes the moves of a problem's transitions.

    Where a next value is left to a relation, each equation that could define it becomes a case, and all other values
    one last case. This is how an arena is extracted from disjunctive guards and from an objective's invariants.
    """

    def __init__(
        self, problem: Problem, atoms: Atoms, lemmas: Lemmas, written: Sequence[Atom], leaves: Sequence[Formula]
    ) -> None:
        self._problem = problem
        self._atoms = atoms
        self._lemmas = lemmas
        self._leaves = leaves
        self._equations: dict[Formula | None, tuple[Term, ...]] = {}
        self.known: dict[Effect, Move] = {}
        self._definitions: dict[Transition, dict[Var, list[Term]]] = {}
        self._general: dict[object, tuple[Move, dict[Var, list[Term]]]] = {}
        self._cases: dict[Term, Cases] = {}
        self._thresholds = by_term(written)
        self._tests: dict[Var, list[Bdd]] = {}
        self._narrowed: dict[Bdd, tuple[tuple[Var, Domain], ...]] = {}
        few = few_values(problem, atoms, written, leaves)
        self._domains = tuple((var, Domain(values, True)) for var, values in few.items())
        self.tests = [build.eq(build.term(var), value) for var, values in few.items() for value in values]
        """The conditions by which variables with few values are split."""
        closed = (var for var in few if all(_is_constant(step.updates.get(var)) for step in problem.transitions))
        self.after_a_step = atoms.encode(
            build.conj(build.disj(build.eq(build.term(var), value) for value in few[var]) for var in closed)
        )
        """The variables that every step sets to a constant have one of their values."""
        self.present = self._move(Effect((), (), self._domains, ()))
        """For formulas without next values."""

    def _move(self, effect: Effect) -> Move:
        if effect not in self.known:
            self.known[effect] = Move(self._atoms, effect, self._problem.outputs)
        return self.known[effect]

    def general(self, transition: Transition) -> Move:
        """The move with every case that the transition could need."""
        key = tuple(transition.updates.items()), len(transition.updates) < len(self._problem.state) and transition.guard
        if key not in self._general:
            self._general[key] = self._build(transition)
        move, self._definitions[transition] = self._general[key]
        return move

    def _build(self, transition: Transition) -> tuple[Move, dict[Var, list[Term]]]:
        numbers, flags, selectors = [], [], []
        definitions = {}
        for var in self._problem.state:
            value: Expr | None = transition.updates.get(var)
            if isinstance(value, Term):
                if value not in self._cases:
                    self._cases[value] = tuple((self.present.encode(when), arm) for when, arm in cases(value))
                numbers.append((var.next, self._cases[value]))
            elif var.sort is Sort.BOOL:
                flags.append(
                    (var.next, self._atoms.bit(Flag(var.next)) if value is None else self.present.encode(value))
                )
            else:
                definitions[var.next] = self._defining(var.next, transition.guard)
                values = list(dict.fromkeys(build.solve_for(var.next, zero) for zero in definitions[var.next]))
                bits = [Flag(Var(f"{var.name} {k}", Sort.BOOL, HELPER)) for k in range(len(values).bit_length())]
                codes = [self._code(var, bits, index) for index in range(len(values))]
                free = ~self._atoms.manager.disj(codes), build.term(var.tagged(HELPER))
                numbers.append((var.next, (*zip(codes, values, strict=True), free)))
                selectors += bits
        return self._move(Effect(tuple(numbers), tuple(flags), self._domains, tuple(selectors))), definitions

    def _code(self, var: Var, bits: Sequence[Flag], index: int) -> Bdd:
        values = [self._atoms.bit(bit, var) for bit in bits]
        return self._atoms.manager.conj(value if index >> k & 1 else ~value for k, value in enumerate(values))

    def _defining(self, following: Var, guard: Formula) -> list[Term]:
        """The equations that give a next value in terms of the present."""
        for key, roots in ((guard, [guard]), (None, self._leaves)):
            if key not in self._equations:
                plain = [lift_conditionals(root) for root in roots]
                self._equations[key] = (*equations(*plain), *self._narrow_ranges(plain))
        return [
            zero
            for zero in dict.fromkeys(chain(self._equations[guard], self._equations[None]))
            if zero.coefficient(following)
            and all(var.tag != "'" for var in variables(zero - build.term(following) * zero.coefficient(following)))
        ]

    def _narrow_ranges(self, formulas: Sequence[Formula]) -> Iterator[Term]:
        """The equations that a tight range such as `-1 <= x' - x <= 1` amounts to."""
        for term, thresholds in by_term(self._atoms.normal_atoms(*formulas)).items():
            if len(term.parts) > 1 and any(var.tag == "'" for var in self._atoms.variables(term)):
                yield from (term - value for value in self._atoms.theory.few_values(thresholds, _NARROW))

    def narrowed(self, transition: Transition, general: Move, guard: Bdd, playable: Bdd) -> tuple[Bdd, Move]:
        """A guard that allows the same steps, and the move with just the cases that it leaves."""
        numbers = dict(general.numbers)
        for var, zeros in self._definitions[transition].items():
            if zeros:
                guard, numbers[var] = self._without_overlap(guard, general, var, zeros)
        if not self._domains and numbers == general.numbers:
            return guard, general
        domains = self._possible_domains(guard & playable)
        return guard, self._move(general.effect._replace(numbers=tuple(numbers.items()), domains=domains))

    def _possible_domains(self, steps: Bdd) -> tuple[tuple[Var, Domain], ...]:
        manager, split = self._atoms.manager, {build.term(var) for var, _ in self._domains}
        others = [x for x in manager.support(steps) if not (isinstance(x, Atom) and x.term in split)]
        if (values := manager.and_exists(others, steps, manager.true)) not in self._narrowed:
            self._narrowed[values] = tuple((x, self._possible_values(values, x, domain)) for x, domain in self._domains)
        return self._narrowed[values]

    def _without_overlap(self, guard: Bdd, general: Move, var: Var, zeros: Iterable[Term]) -> tuple[Bdd, Cases]:
        """Take from the free case the values that have a case of their own."""
        atoms, manager = self._atoms, self._atoms.manager
        own = general.numbers[var]
        free, helper = own[-1]
        labels = atoms.support(guard)
        if not atoms.mentioning(var.tagged(HELPER), labels) and manager.support(free).isdisjoint(labels):
            return guard, ((atoms.true, helper),)
        if guard & free == atoms.false:
            return guard, self._used(guard, own[:-1])
        defined = manager.disj(general.encode(build.eq(substitute(zero, {var: helper}), 0)) for zero in zeros)
        rest = guard & free & ~defined
        if self._lemmas.ordered(rest) == atoms.false:
            return guard & ~free, self._used(guard, own[:-1])
        if manager.support(guard & free).isdisjoint(atoms.mentioning(var.tagged(HELPER), atoms.support(defined))):
            return guard, own
        wider = manager.exists(manager.cube(atoms.mentioning(var.tagged(HELPER), atoms.support(defined))), rest)
        return guard & ~free | (wider if wider & ~guard == atoms.false else rest), own

    def _used(self, guard: Bdd, own: Cases) -> Cases:
        kept = tuple(case for case in own if case[0] & guard != self._atoms.false) or own[:1]
        return kept if len(kept) > 1 else ((self._atoms.true, kept[0][1]),)

    def _possible_values(self, guard: Bdd, var: Var, domain: Domain) -> Domain:
        atoms = self._atoms
        if var not in self._tests:
            tests = [atoms.encode(build.eq(build.term(var), value)) for value in domain.values]
            known = [atoms.bit(atom) for atom in self._thresholds.get(build.term(var), ())]
            order = atoms.order(label for body in (*known, *tests) for label in atoms.support(body))
            self._tests[var] = [test & order for test in (*tests, ~atoms.manager.disj(tests))]
        *possible, others = (guard & test != atoms.false for test in self._tests[var])
        values = tuple(value for value, kept in zip(domain.values, possible, strict=True) if kept)
        return Domain(values, others or not values)
