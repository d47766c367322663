"""The one formula of a `.prog` objective, split into requirements at its top-level `->` and `&&`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from frontends.claims import Written, written
from frontends.parsing.meaning import Meaning
from frontends.parsing.precedence import Syntax, joined
from games.objective import ltl
from games.objective.ltl import Ltl, Prop
from games.objective.requirements import Requirement

_MOST_PREMISES = 20
"""How far `A -> (B -> ...)` is followed."""


def split(root: Syntax, expressions: Meaning) -> list[Requirement]:
    """Each conjunct that is an implication makes a block, and so does each run of other conjuncts."""

    def text(tree: Syntax) -> Written:
        return written(expressions.source, tree.start, tree.end)

    meaning = cache(expressions.temporal)
    requirements: list[Requirement] = []
    block = 0
    for conjunct in joined(root, "&"):
        assumptions, guarantees = _sides(conjunct, meaning)
        block += bool(assumptions and requirements and requirements[-1].block == block)
        requirements += [text(tree).requirement("assumption", meaning(tree), block) for tree in assumptions]
        requirements += [text(tree).requirement("guarantee", meaning(tree), block) for tree in guarantees]
        block += bool(assumptions)
    return requirements


def _sides(whole: Syntax, meaning: Callable[[Syntax], Ltl]) -> tuple[list[Syntax], list[Syntax]]:
    """The assumptions and guarantees of `A -> G` or `A -> (B -> G)`."""
    assumptions: list[Syntax] = []
    guarantees = [whole]
    for _ in range(_MOST_PREMISES):
        if len(guarantees) > 1 or guarantees[0].kind != "->" or len(guarantees[0].operands) != 2:
            break
        premises, conclusions = (joined(side, "&") for side in guarantees[0].operands)
        assumed, premise = (ltl.conj(map(meaning, side)) for side in (assumptions, premises))
        # A condition on one step is left whole.
        if isinstance(premise, Prop) and all(isinstance(meaning(tree), Prop) for tree in conclusions):
            break
        if assumptions:
            # Joining two premises can merge their leaves, to which certificates refer.
            conclusion = meaning(guarantees[0].operands[1])
            nested = ltl.implies(assumed, ltl.implies(premise, conclusion))
            if set(ltl.propositions(nested)) != set(
                ltl.propositions(ltl.implies(ltl.conj((assumed, premise)), conclusion))
            ):
                break
        assumptions, guarantees = [*assumptions, *premises], conclusions
    return assumptions, guarantees
