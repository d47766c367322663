"""Boundary refinement: promote the auxiliary atoms that split a cell of which a player could win a part."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.abstraction.predecessor import Step
from cegar.meter import Exhausted
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.strategy import Player
from theories import build
from theories.syntax import Atom, Formula, Number, Term

_ENUMERABLE = 100


def of_won_regions(stalemate: Stalemate, player: Player) -> Iterator[Lesson]:
    """Along straight stretches of locations it goes on backwards, as if the new atoms were predicates already."""
    abstraction, false = stalemate.abstraction, stalemate.abstraction.manager.false
    vertices = abstraction.vertices
    found: dict[Atom, None] = {}
    regions = dict(stalemate.won[player])
    ahead = replace(stalemate, won={player: regions})
    with suppress(Exhausted):
        for index in reversed([index for index, focus in enumerate(stalemate.focus) if focus != false]):
            loops = any(vertices[edge.target].location == vertices[index].location for edge in vertices[index].edges)
            wider = _split(stalemate, player, index, (stalemate if loops else ahead).frontier(player, index), found)
            found |= dict.fromkeys(_promoted(abstraction, wider))
            regions[index] = regions.get(index, false) | wider
    yield Lesson(f"they bound the predecessor of what the {player.value} has won", _tamed(stalemate, found))


def of_attempts(stalemate: Stalemate, player: Player) -> Iterator[Lesson]:
    """The same for regions that were only hoped for, inside blocks that then failed."""
    abstraction, most = stalemate.abstraction, min(2 * stalemate.round + 2, 12)
    votes: Counter[Atom] = Counter()
    seen: set[tuple[object, Bdd]] = set()
    with suppress(Exhausted):
        for (vertex, _), step in list(stalemate.sides[player].steps.items()):
            if (key := (abstraction.scopes[vertex], step.blunt)) not in seen and step.blunt != step.region:
                if split := _promoted(abstraction, _split(stalemate, player, vertex, step, votes)):
                    seen.add(key)
                votes.update(split)
                if len(votes) > 2 * most:
                    break
    ranked = sorted(votes, key=lambda atom: (_oddness(abstraction, atom), -votes[atom]))
    yield Lesson(f"the {player.value} lost precision on them", _tamed(stalemate, ranked[:most]))


def _tamed(stalemate: Stalemate, atoms: Iterable[Atom]) -> list[Formula]:
    """Keep refinement from running off into ever larger factors and ever deeper floors."""
    abstraction = stalemate.abstraction
    written = by_term(abstraction.written)
    updates = [value for step in abstraction.problem.transitions for value in step.updates.values()]
    usual = [build.primitive(x)[0] for x in dict.fromkeys([*written, *updates]) if isinstance(x, Term) and x.parts]
    largest = max(map(_steepness, usual), default=1) ** 2 + 1 + stalemate.round // 3
    tamed: list[Formula] = []
    for atom in atoms:
        var, *others = abstraction.atoms.variables(atom)
        lone = build.term(var)
        if atom.term is not lone and not others:
            values = abstraction.theory.few_values(written.get(lone, ()), _ENUMERABLE)
            if len(values) > 2:
                tamed += [build.eq(lone, value) for value in values]
                continue
        if _steepness(atom.term) <= largest:
            tamed.append(atom)
    return tamed


def _steepness(term: Term) -> Number:
    return max(max(factor, -factor) for _, factor in term.parts)


def _oddness(abstraction: Abstraction, atom: Atom) -> tuple[bool, Number]:
    known = any(atom.term in scope.thresholds for scope in set(abstraction.scopes))
    return not known, sum([max(factor, -factor) for _, factor in atom.term.parts], start=0)


def _promoted(abstraction: Abstraction, region: Bdd) -> list[Atom]:
    return [x for x in abstraction.atoms.support(region) if isinstance(x, Atom) and x not in abstraction.predicates]


def _split(stalemate: Stalemate, player: Player, vertex: int, step: Step, known: Container[Atom]) -> Bdd:
    """Where, within the focus, the step can be forced, said with an irredundant set of auxiliary atoms."""
    abstraction = stalemate.abstraction
    manager, scope = abstraction.manager, abstraction.scopes[vertex]
    lost = stalemate.focus[vertex] & ~step.region
    if lost & step.blunt == manager.false:
        return manager.false
    sharp = stalemate.sides[player].sharpest(vertex, step._replace(blunt=manager.restrict(step.blunt, lost)))
    if (lost := lost & abstraction.cells(sharp, vertex)) == manager.false:
        return manager.false
    sharp = manager.restrict(sharp, lost & abstraction.lemmas.order(manager.support(sharp), scope))
    auxiliary = [x for x in abstraction.atoms.support(sharp) if isinstance(x, Atom) and x not in scope.labels]
    new = sorted((x for x in auxiliary if x not in known), key=lambda x: _oddness(abstraction, x), reverse=True)
    kept = sharp
    for group in by_term(new).values():
        for drop in [group, *([(atom,) for atom in group] if len(group) > 1 else [])]:
            labels = abstraction.atoms.support(kept)
            if drop := tuple(atom for atom in drop if atom in labels):
                coarser = ~abstraction.lemmas.project(~kept, drop, scope, labels)
                if abstraction.cells(kept & ~coarser, vertex) & lost == manager.false:
                    kept = coarser
    return manager.restrict(kept & lost | step.region, stalemate.focus[vertex])
