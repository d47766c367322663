"""Where each variable's atoms go in the BDD order: those that meet in a condition or an update stand together."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import TypeAlias

from games.problem import Problem
from games.reductions.dynamics import DEVIATES
from games.relations import conjuncts
from theories import build
from theories.syntax import And, Expr, Flag, Formula, Ite, Not, Or, Term, Var
from theories.walk import atoms, postorder, variables

TOP = -1
Meeting: TypeAlias = tuple[Var, ...]
Affinity: TypeAlias = dict[Var, dict[Var, float]]
_CROWD = 24
"""A condition over more variables says nothing of which belong together."""
_FEW = 6
"""So many control variables can stand above all data, which is then copied at worst for each of their values."""


def positions(problem: Problem, leaves: Sequence[Formula]) -> dict[Var, int]:
    """A position for each variable. It does not depend on their names, and on their order only to break ties."""
    declared = [*problem.state, *problem.inputs, *problem.outputs]
    conditions = [*leaves, *(x.guard for x in problem.transitions), *(x.playable for x in problem.locations)]
    updates = list(dict.fromkeys(pair for step in problem.transitions for pair in step.updates.items()))
    meetings = [*_in_conditions(conditions), *_in_updates(updates)]
    meetings += _in_step(updates, meetings)
    affinity = _affinity(declared, meetings)
    data = _data(conditions, updates)
    levels = data.intersection(problem.state)
    on_top = _hubs([var for var in declared if var not in data], affinity, levels)
    numbers = (x for x in (*problem.inputs, *_parameters(problem)) if x in data)
    shared = [x for x in numbers if len(levels.intersection(affinity[x])) > max(_FEW, len(levels) / 2)]
    affinity = {x: {y: w for y, w in own.items() if y not in shared} for x, own in affinity.items() if x not in shared}
    on_top += shared
    order = _causes_first([var for var in _clustered(affinity) if var not in on_top], affinity, levels, data)
    order = _inflows_first(order, updates, levels)
    return dict.fromkeys(on_top, TOP) | {var: index for index, var in enumerate(order)}


def _parameters(problem: Problem) -> list[Var]:
    """The variables that every step keeps as they are, unless it deviates from the dynamics."""
    steps = [step.updates for step in problem.transitions if DEVIATES not in conjuncts(step.guard)]
    return [var for var in problem.state if steps and all(own.get(var) is build.expr(var) for own in steps)]


def _read(*roots: Expr) -> Meeting:
    return tuple(dict.fromkeys(var.tagged("") if var.tag == "'" else var for var in variables(*roots)))


def _in_conditions(conditions: Iterable[Formula]) -> Iterator[Meeting]:
    """Who meets whom in a clause, or in a part of one."""
    clauses = dict.fromkeys(clause for condition in conditions for clause in conjuncts(condition))
    for clause in clauses:
        yield (own := _read(clause))
        inner = clause.operand if isinstance(clause, Not) else clause
        if len(own) > 3 and isinstance(inner, And | Or):
            yield from _in_conditions(x for x in inner.operands if isinstance(x, And | Or | Not))
    yield from (_read(atom) for atom in atoms(*clauses) if len(atom.term.parts) > 1)


def _in_updates(updates: Iterable[tuple[Var, Expr]]) -> Iterator[Meeting]:
    for var, value in updates:
        yield _read(build.expr(var), value)
        if isinstance(value, Term):
            yield (var, *(other for other in _flowing(value) if other is not var))
            yield from _in_conditions(node.condition for node in postorder(value) if isinstance(node, Ite))


def _in_step(updates: Sequence[tuple[Var, Expr]], meetings: Sequence[Meeting]) -> list[Meeting]:
    """The stages of delay lines that are equally far from ends which meet the same variables."""
    feeds = {value.var: var for var, value in updates if isinstance(value, Flag) and value.var is not var}
    ends = {var: set[Var]() for var in feeds.values() if var not in feeds}
    stages = {*feeds, *ends}
    for meeting in meetings:
        for var in meeting:
            ends.get(var, set()).update(other for other in meeting if other not in stages)
    sources = {later: earlier for earlier, later in feeds.items()}
    together: dict[tuple[int, frozenset[Var]], list[Var]] = {}
    for end, met in ends.items():
        line = [end]
        while line[-1] in sources:
            line.append(sources[line[-1]])
        for distance, var in enumerate(line if len(line) > 3 else ()):
            together.setdefault((distance, frozenset(met)), []).append(var)
    return [tuple(own) for own in together.values()] * 2


def _flowing(value: Term) -> list[Var]:
    """The variables whose values flow into the term, as opposed to those that only select among its cases."""
    found: dict[Var, None] = {}
    pending: Iterable[Term] = [value]
    while pending:
        nodes = list(postorder(*pending, stop=Ite))
        found |= {node.tagged(""): None for node in nodes if isinstance(node, Var)}
        pending = [arm for node in nodes if isinstance(node, Ite) for arm in (node.then, node.otherwise)]
    return list(found)


def _data(conditions: Sequence[Formula], updates: Sequence[tuple[Var, Expr]]) -> set[Var]:
    """The numbers that are computed with. One that is only set to constants and compared with them is control."""
    values = [value for _, value in updates]
    data = {var for atom in atoms(*conditions, *values) if len(own := _flowing(atom.term)) > 1 for var in own}
    for var, value in updates:
        if isinstance(value, Term):
            arms = [value, *(arm for x in postorder(value) if isinstance(x, Ite) for arm in (x.then, x.otherwise))]
            plain = [
                arm for arm in arms if arm is not build.term(var) and any(not isinstance(x, Ite) for x, _ in arm.parts)
            ]
            data |= {var, *_flowing(value)} if plain else set()
    return data


def _affinity(declared: Sequence[Var], meetings: Iterable[Meeting]) -> Affinity:
    """How much two variables meet, against how much each meets all others. A meeting of k weighs 1/(k-1)^2 a pair."""
    weights: Affinity = {var: {} for var in declared}
    for meeting in meetings:
        own = [var for var in meeting if var in weights]
        for one, other in combinations(own if len(own) <= _CROWD else (), 2):
            weights[one][other] = weights[other][one] = weights[one].get(other, 0) + 1 / (len(own) - 1) ** 2
    total = {var: sum(own.values()) for var, own in weights.items()}
    return {x: {y: weight / math.sqrt(total[x] * total[y]) for y, weight in own.items()} for x, own in weights.items()}


def _clustered(affinity: Affinity) -> list[Var]:
    """Average-linkage clustering. Two clusters are joined at the ends that keep their variables closest."""
    number = {var: index for index, var in enumerate(affinity)}
    clusters = {index: [var] for var, index in number.items()}
    links = {number[var]: {number[other]: x for other, x in own.items()} for var, own in affinity.items()}
    queue = [(-round(weight, 9), a, b) for a, own in links.items() for b, weight in own.items() if a < b]
    heapq.heapify(queue)
    new = len(clusters)
    while queue:
        _, a, b = heapq.heappop(queue)
        if a in clusters and b in clusters:
            clusters[new] = _joined(clusters.pop(a), clusters.pop(b), affinity)
            links[new] = {}
            for other, weight in (*links.pop(a).items(), *links.pop(b).items()):
                if other in clusters:
                    links[other][new] = links[new][other] = links[new].get(other, 0) + weight
            for other, weight in links[new].items():
                heapq.heappush(queue, (-round(weight / len(clusters[new]) / len(clusters[other]), 9), other, new))
            new += 1
    return [var for own in sorted(clusters.values(), key=lambda own: min(map(number.__getitem__, own))) for var in own]


def _joined(first: list[Var], second: list[Var], affinity: Affinity) -> list[Var]:
    def facing(own: list[Var], others: set[Var]) -> list[Var]:
        """Turned so that its end is nearest to the others."""
        pulls = [sum(weight for other, weight in affinity[var].items() if other in others) for var in own]
        return own if sum(pull * (2 * k + 1 - len(own)) for k, pull in enumerate(pulls)) >= 0 else own[::-1]

    return facing(first, set(second)) + facing(second, set(first))[::-1]


def _hubs(control: Sequence[Var], affinity: Affinity, levels: set[Var]) -> list[Var]:
    """The control variables that belong with no one of the state's numbers, as far as there are few."""
    steered = {var: len(levels.intersection(affinity[var])) for var in control}
    several, few = max(2, len(levels) / 2), len(control) <= 2 * _FEW
    shared = [var for var in control if steered[var] >= several or (few and not steered[var])]
    return sorted(shared, key=lambda var: -steered[var])[:_FEW] if levels else []


def _causes_first(order: list[Var], affinity: Affinity, levels: set[Var], data: set[Var]) -> list[Var]:
    """What follows the state's number that it meets most moves up to just before that, control ahead of data."""
    place: dict[Var, float] = {var: index for index, var in enumerate(order)}
    last = None
    for var in order:
        met = {other: weight for other, weight in affinity[var].items() if other in levels}
        if var in levels:
            last = var
        elif last in met and met[last] == max(met.values()):
            place[var] = place[last] - (0.25 if var in data else 0.5)
    return sorted(order, key=place.__getitem__)


def _inflows_first(order: list[Var], updates: Sequence[tuple[Var, Expr]], levels: set[Var]) -> list[Var]:
    """An input that is added to a number stands before it. Its value says which of that number's thresholds matter."""
    place: dict[Var, float] = {var: index for index, var in enumerate(order)}
    for var, value in updates:
        flowing = _flowing(value) if isinstance(value, Term) and var in place else []
        for other in flowing if var in flowing else ():
            if other in place and other not in levels:
                place[other] = min(place[other], place[var] - 0.5)
    return sorted(order, key=place.__getitem__)
