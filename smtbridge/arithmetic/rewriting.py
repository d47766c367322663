"""Quantifier elimination by rewriting, as far as it goes without a solver. Every rule is an equivalence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

from smtbridge.arithmetic.linear import Constraint, ceiling, constraint, constraints, rounded, tightest, zeros
from smtbridge.deadline import Deadline
from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Branch, Expr, Flag, Formula, Node, Not, Or, Sort, Term, Var
from theories.walk import postorder, substitute

_DEEPEST = 60
_MOST_CASES = 48
_MOST_PAIRS = 16


def conjuncts(formula: Formula) -> list[Formula]:
    """The formula as a conjunction, also where it is written as a negated disjunction."""
    found: dict[Formula, None] = {}
    seen: set[Formula] = set()
    stack = [formula]
    while stack:
        if (node := stack.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, And):
            stack += reversed(node.operands)
        elif isinstance(node, Not) and isinstance(node.operand, Or):
            stack += map(build.neg, reversed(node.operand.operands))
        elif node is not TRUE:
            found[rounded(node)] = None
    return list(found)


def disjuncts(formula: Formula) -> list[Formula]:
    return [build.neg(part) for part in conjuncts(build.neg(formula))]


def _as_branch(formula: Formula) -> tuple[Formula, Formula, Formula] | None:
    if isinstance(formula, Branch):
        return formula.condition, formula.then, formula.otherwise
    if isinstance(formula, Not) and isinstance(inner := formula.operand, Branch):
        return inner.condition, build.neg(inner.then), build.neg(inner.otherwise)
    return None


class Rewriter:
    """Pushes an existential quantifier inwards, and hands what no rule fits to `hard`.

    Sets of quantified variables are bit masks.
    """

    def __init__(
        self, variables: Sequence[Var], hard: Callable[[list[Var], Formula], Formula], deadline: Deadline
    ) -> None:
        self._variables = variables
        self._hard = hard
        self._deadline = deadline
        self._masks: dict[Node, int] = {var: 1 << index for index, var in enumerate(variables)}
        self._results: dict[tuple[Formula, int], Formula] = {}

    def __call__(self, formula: Formula) -> Formula:
        """Parts into which the quantifier just moves are done bottom-up, so depth there costs no recursion."""
        bound = self._mask(formula)
        seen: set[Formula] = set()
        stack = [(formula, False)]
        while True:
            part, expanded = stack.pop()
            if expanded:
                result = self._exists(bound, part, 0, _MOST_CASES)
                if not stack:
                    return result
            elif part not in seen:
                seen.add(part)
                stack += [(part, True), *((inner, False) for inner in self._transparent(part))]

    def _transparent(self, formula: Formula) -> Sequence[Formula]:
        """The parts to which the whole quantifier moves unchanged."""
        if not self._mask(formula):
            return ()
        if len(options := disjuncts(formula)) > 1:
            return options
        if (arms := _as_branch(formula)) and not self._mask(arms[0]):
            return arms[1:]
        affected = [part for part in conjuncts(formula) if self._mask(part)]
        return affected if len(affected) == 1 else ()

    def _mask(self, root: Node) -> int:
        masks = self._masks
        if root not in masks:
            for node in postorder(root, known=masks):
                mask = 0
                for child in node.children():
                    mask |= masks[child]
                masks[node] = mask
        return masks[root]

    def _members(self, mask: int) -> list[Var]:
        return [var for var in self._variables if self._masks[var] & mask]

    def _exists(self, bound: int, formula: Formula, depth: int, cases: int) -> Formula:
        """`cases` is how many ways the formula may still be split by distributing a conjunction."""
        bound &= self._mask(formula)
        if not bound:
            return formula
        if (formula, bound) not in self._results:
            self._deadline.enforce()
            result = self._rewrite(bound, formula, depth + 1, cases) if depth < _DEEPEST else None
            self._results[formula, bound] = result or self._hard(self._members(bound), formula)
        return self._results[formula, bound]

    def _rewrite(self, bound: int, formula: Formula, depth: int, cases: int) -> Formula | None:
        if len(options := disjuncts(formula)) > 1:
            return build.disj(self._exists(bound, option, depth, cases) for option in options)
        if (arms := _as_branch(formula)) and not self._mask(arms[0]) & bound:
            return build.branch(arms[0], *(self._exists(bound, arm, depth, cases) for arm in arms[1:]))
        parts = conjuncts(formula)
        if len(groups := self._independent(bound, parts)) > 1:
            return build.conj(self._exists(bound, build.conj(group), depth, cases) for group in groups)
        simpler = (
            self._define(bound, parts)
            or self._push_to_extremes(bound, formula)
            or self._narrow(bound, parts, depth, cases)
            or self._resolve(bound, parts)
        )
        if simpler:
            return self._exists(bound, simpler, depth, cases)
        return self._split(bound, parts, depth, cases)

    def _independent(self, bound: int, parts: list[Formula]) -> list[list[Formula]]:
        """The parts in groups that share no quantified variable."""
        free: list[list[Formula]] = []
        groups: dict[int, list[Formula]] = {}
        for part in parts:
            if not (mask := self._mask(part) & bound):
                free.append([part])
                continue
            touched = [other for other in groups if other & mask]
            members = [member for other in touched for member in groups.pop(other)]
            groups[mask | sum(touched)] = [*members, part]
        return [*free, *groups.values()]

    def _linear(self, term: Term, bound: int) -> list[Var]:
        """The quantified variables that the term has, but not inside a floor or a conditional."""
        for leaf, _ in term.parts:
            if not isinstance(leaf, Var):
                bound &= ~self._mask(leaf)
        return [leaf for leaf, _ in term.parts if isinstance(leaf, Var) and self._mask(leaf) & bound]

    def _define(self, bound: int, parts: list[Formula]) -> Formula | None:
        """Substitute variables that a conjunct defines, several at once if no definition mentions another."""
        images: dict[Var, Expr] = {}
        defined = mentioned = 0
        for var, image in self._definitions(bound, parts):
            own, needs = self._mask(var), self._mask(image)
            if not own & (defined | mentioned | needs) and not needs & defined:
                images[var] = image
                defined |= own
                mentioned |= needs
        return substitute(build.conj(parts), images) if images else None

    def _definitions(self, bound: int, parts: list[Formula]) -> list[tuple[Var, Expr]]:
        found: list[tuple[Var, Expr]] = []
        for part in parts:
            arms = _as_branch(part)
            sides = (arms[0], arms[1]) if arms and arms[1] is build.neg(arms[2]) else (part, TRUE)
            for one, other in (sides, sides[::-1]):
                for flag, image in ((one, other), (build.neg(one), build.neg(other))):
                    if isinstance(flag, Flag) and self._mask(flag) & bound:
                        found.append((flag.var, image))
        for zero in zeros(constraints(parts)):
            for var in self._linear(zero, bound):
                solution = build.solve_for(var, zero)
                # A floor over another quantified variable would put that one out of the rules' reach.
                if not any(self._mask(leaf) & bound and not zero.coefficient(leaf) for leaf, _ in solution.parts):
                    found.append((var, solution))
        return found

    def _push_to_extremes(self, bound: int, formula: Formula) -> Formula | None:
        """Send to infinity, or to a truth value, a variable in which the formula is monotone."""
        rising = falling = 0
        leaves = self._signed_leaves(bound, formula)
        for node, positive in leaves:
            up, down = self._directions(node, bound)
            rising |= up if positive else down
            falling |= down if positive else up
        monotone = bound & (rising ^ falling)
        images = {node: build.truth(positive) for node, positive in leaves if self._mask(node) & monotone}
        return substitute(formula, images) if images else None

    def _directions(self, leaf: Atom | Flag, bound: int) -> tuple[int, int]:
        """The variables whose rise can make the leaf true, and those whose fall can."""
        up = down = self._mask(leaf) & bound
        if isinstance(leaf, Flag):
            return up, 0
        for var in self._linear(leaf.term, bound):
            if leaf.term.coefficient(var) > 0:
                up &= ~self._mask(var)
            else:
                down &= ~self._mask(var)
        return up, down

    def _signed_leaves(self, bound: int, formula: Formula) -> list[tuple[Atom | Flag, bool]]:
        found: list[tuple[Atom | Flag, bool]] = []
        seen: set[tuple[Node, bool]] = set()
        stack: list[tuple[Node, bool]] = [(formula, True)]
        while stack:
            node, positive = entry = stack.pop()
            if entry in seen or not self._mask(node) & bound:
                continue
            seen.add(entry)
            if isinstance(node, Atom | Flag):
                found.append((node, positive))
                continue
            stack += [(child, positive != isinstance(node, Not)) for child in node.children()]
            if isinstance(node, Branch):
                stack.append((node.condition, not positive))
        return found

    def _narrow(self, bound: int, parts: list[Formula], depth: int, cases: int) -> Formula | None:
        """Eliminate variables from just the conjuncts that have them, starting with those that have the fewest."""
        scopes: dict[tuple[Formula, ...], int] = {}
        for var in self._members(bound):
            scope = tuple(part for part in parts if self._mask(part) & self._mask(var))
            scopes[scope] = scopes.get(scope, 0) | self._mask(var)
        taken: set[Formula] = set()
        results = []
        for scope in sorted(scopes, key=len):
            # Bare bounds on an integer are left to `_resolve`, which takes care not to bury others in floors.
            if 0 < len(scope) < len(parts) and taken.isdisjoint(scope) and not all(map(constraint, scope)):
                taken.update(scope)
                results.append(self._exists(scopes[scope], build.conj(scope), depth, cases))
        return build.conj([*(part for part in parts if part not in taken), *results]) if results else None

    def _resolve(self, bound: int, parts: list[Formula]) -> Formula | None:
        """Fourier-Motzkin for a variable that only literals have. Rounding makes it exact for an integer."""
        for var in self._members(bound):
            scope = [part for part in parts if self._mask(part) & self._mask(var)]
            rows = constraints(scope)
            if len(rows) < len(scope) or not all(var in self._linear(row.term, bound) for row in rows):
                continue
            sides: tuple[list[Constraint], list[Constraint]] = ([], [])
            for row in tightest(rows):
                factor = row.term.coefficient(var)
                sides[factor > 0].append(Constraint(build.term(var) - row.term / factor, row.strict))
            if len(sides[0]) * len(sides[1]) > _MOST_PAIRS:
                continue
            gaps = [_gap(low, high, var.sort) for low, high in product(*sides)]
            old = {leaf for row in rows for leaf, _ in row.term.parts}
            if not any(self._mask(leaf) & bound and leaf not in old for gap in gaps for leaf, _ in gap.term.parts):
                return build.conj([*(part for part in parts if part not in scope), *(gap.formula() for gap in gaps)])
        return None

    def _split(self, bound: int, parts: list[Formula], depth: int, cases: int) -> Formula | None:
        """Distribute the conjunction over its disjunctions, if that gives few cases."""
        choices = {part: options for part in parts if len(options := _options(part)) > 1}
        total = 1
        for options in choices.values():
            total *= len(options)
        if not choices or total > cases:
            return None
        part = min(choices, key=lambda part: len(choices[part]))
        rest = [other for other in parts if other is not part]
        share = cases // len(choices[part])
        return build.disj(self._exists(bound, _assume(option, rest), depth, share) for option in choices[part])


def _options(formula: Formula) -> list[Formula]:
    if arms := _as_branch(formula):
        return [build.conj(arms[:2]), build.conj((build.neg(arms[0]), arms[2]))]
    return disjuncts(formula)


def _assume(fact: Formula, parts: list[Formula]) -> Formula:
    """The conjunction, with the fact put to use in the parts."""
    known: dict[Node, Expr] = {}
    for unit in (fact, *conjuncts(fact)):
        known[unit], known[build.neg(unit)] = TRUE, FALSE
    return build.conj((fact, substitute(build.conj(parts), known)))


def _gap(low: Constraint, high: Constraint, sort: Sort) -> Constraint:
    """That there is a value of the sort between two bounds."""
    if sort is Sort.REAL:
        return Constraint(low.term - high.term, low.strict or high.strict)
    if high.term.integral and not low.term.integral:
        return Constraint(low.term - high.term + int(high.strict), low.strict)
    least = build.floor(low.term) + 1 if low.strict else ceiling(low.term)
    return Constraint(least - high.term, high.strict)
