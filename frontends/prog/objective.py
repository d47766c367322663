"""The one formula of a `.prog` objective, split into requirements at its top-level `->` and `&&`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from frontends.claims import written
from frontends.grammar import Syntax, span
from frontends.source import Source
from games.objective import ltl
from games.objective.ltl import Ltl, Prop
from games.objective.requirements import Requirement


def split(source: Source, root: Syntax, meaning: Callable[[Syntax], Ltl]) -> list[Requirement]:
    """Each conjunct that is an implication makes a block, and so does each run of other conjuncts."""
    requirements: list[Requirement] = []
    block = 0
    for conjunct in _conjuncts(root):
        assumptions, guarantees = _sides(conjunct, meaning)
        block += bool(assumptions and requirements and requirements[-1].block == block)
        requirements += [written(source, *span(x)).requirement("assumption", meaning(x), block) for x in assumptions]
        requirements += [written(source, *span(x)).requirement("guarantee", meaning(x), block) for x in guarantees]
        block += bool(assumptions)
    return requirements


def _sides(whole: Syntax, meaning: Callable[[Syntax], Ltl]) -> tuple[list[Syntax], list[Syntax]]:
    """The assumptions and guarantees of `A -> G` or `A -> (B -> G)`. A condition on one step is left whole."""
    assumptions: list[Syntax] = []
    guarantees = [whole]
    leaves = set(ltl.propositions(meaning(whole)))
    while not guarantees[1:] and not isinstance(meaning(guarantees[0]), Prop):
        tree = _bare(guarantees[0])
        if tree.data != "implication" or len(tree.children) != 3:
            break
        premises, conclusions = [*assumptions, *_conjuncts(tree.children[0])], list(_conjuncts(tree.children[2]))
        # Joining two premises can merge their leaves, to which certificates refer.
        joined = ltl.implies(ltl.conj(map(meaning, premises)), ltl.conj(map(meaning, conclusions)))
        if set(ltl.propositions(joined)) != leaves:
            break
        assumptions, guarantees = premises, conclusions
    return assumptions, guarantees


def _bare(tree: Any) -> Any:
    while tree.data == "parenthesised":
        tree = tree.children[0]
    return tree


def _conjuncts(root: Any) -> Iterator[Syntax]:
    pending = [root]
    while pending:
        tree = pending.pop()
        if (bare := _bare(tree)).data == "conjunction":
            pending += reversed(bare.children[::2])
        else:
            yield tree
