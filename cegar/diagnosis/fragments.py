"""Looking for a conflict from below, where the whole problem is too hard to decide.

A mistake mostly concerns one or two quantities. A *fragment* has the guarantees that speak of a few numbers, and all
assumptions. Whoever beats a fragment beats the whole.
"""

from __future__ import annotations

from collections.abc import Iterator

from cegar.diagnosis.questions import Asker, controls, guarantees, named, only
from cegar.options import Options, Outcome
from cegar.planning.goals import waits
from cegar.solve import solve
from games.objective import ltl
from games.problem import Problem
from games.text.names import updated_cell
from theories.syntax import Node, Sort
from theories.walk import atoms, variables

_FEWEST_GUARANTEES = 10


def fragments(problem: Problem) -> Iterator[frozenset[int]]:
    """About the numbers of one guarantee, and then about all numbers but one. Each also comes without its liveness.

    The former also come with the guarantees that speak of these numbers and others, but never compare the two.
    """
    numbers = frozenset(var.name for var in problem.state if var.sort is not Sort.BOOL)

    def read(formula: Node) -> frozenset[str]:
        return numbers.intersection(updated_cell(var.name) or var.name for var in variables(formula))

    formulas = {index: problem.requirements[index].formula for index in guarantees(problem)}
    about = {index: read(formula) for index, formula in formulas.items()}
    compared = {index: set(map(read, atoms(*ltl.propositions(formula)))) for index, formula in formulas.items()}
    safety = frozenset(index for index, formula in formulas.items() if not waits(formula))
    few = sorted(dict.fromkeys(about.values()), key=len)
    seen = {frozenset(about), frozenset()}
    for subject in (*few, *(numbers - {var.name} for var in problem.state if var.name in numbers), numbers):
        whole = frozenset(index for index, own in about.items() if own <= subject)
        touching = (index for index, own in about.items() if own & subject and subject in few)
        wider = whole.union(x for x in touching if all(own <= subject or not own & subject for own in compared[x]))
        for fragment in (whole & safety, whole, wider):
            if fragment not in seen:
                seen.add(fragment)
                yield fragment


def refutation(problem: Problem, asker: Asker, patience: float) -> tuple[frozenset[int], Outcome] | None:
    """A fragment with a counterstrategy that is checked against the whole, if one is found in time."""
    if len(guarantees(problem)) < _FEWEST_GUARANTEES:
        return None
    realizable: list[frozenset[int]] = []
    for turn in range(2):
        options = Options(theory=asker.options.theory, variant=turn)
        for fragment in fragments(problem):
            if asker.expired:
                return None
            if not any(fragment <= other for other in realizable):
                outcome = solve(only(problem, fragment), options, asker.bridge.limited(patience * 4**turn))
                if controls(outcome.strategy):
                    realizable.append(fragment)
                elif outcome.strategy and asker.proves(problem, outcome.strategy):
                    asker.tell(f"the guarantees of {named(problem, fragment)}: unrealizable")
                    return fragment, outcome
    return None
