"""Where each variable's atoms go in the BDD order: variables that meet in terms stand together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from games.graph import components
from games.problem import Problem
from theories import build
from theories.syntax import Atom, Ite, Sort, Term, Var
from theories.walk import cases, postorder, variables

TOP = -1


def positions(problem: Problem, atoms: Sequence[Atom]) -> dict[Var, int]:
    """A position for each numeric state variable, and for the inputs and outputs that serve just one of them."""
    numeric = [var for var in problem.state if var.sort is not Sort.BOOL]
    updates = dict.fromkeys(
        (var, value) for step in problem.transitions for var, value in step.updates.items() if isinstance(value, Term)
    )
    groups = [_numbers(atom.term) for atom in atoms] + [[var, *_numbers(value)] for var, value in updates]
    related: dict[Var, dict[Var, None]] = {var: {} for var in numeric}
    served: dict[Var, dict[Var, None]] = {}
    for group in groups:
        members = dict.fromkeys(var for var in group if var in related)
        for var in group:
            (related[var] if var in related else served.setdefault(var, {})).update(members)
    for var, value in updates:
        for other in variables(value):
            if other.sort is Sort.BOOL and other in problem.outputs:
                served.setdefault(other, {})[var] = None
    declared = {var: index for index, var in enumerate(numeric)}
    clusters = [sorted(cluster, key=declared.__getitem__) for cluster in components(related)]
    position = {var: index for index, var in enumerate(var for cluster in clusters for var in cluster)}
    # A variable that is only set to constants and compared with them is control, like a location: it goes on top.
    data = {var for group in groups if len(set(group)) > 1 for var in group}
    data |= {var for var, value in updates for _, arm in cases(value) if arm.parts and arm is not build.term(var)}
    data |= {var.tagged("") for atom in atoms if len(own := _numbers(atom.term)) > 1 for var in own}
    position = {var: index if var in data else TOP for var, index in position.items()}
    position |= {var: position[next(iter(masters))] for var, masters in served.items() if len(masters) == 1}
    # The last alternative of a choice is named by no update, but belongs with the others.
    for before, output in zip(problem.outputs, problem.outputs[1:], strict=False):
        if output not in served and before in served and before in position:
            position[output] = position[before]
    return position


def _numbers(value: Term) -> list[Var]:
    """The variables whose values flow into the term, as opposed to those that only select among its cases."""
    found: list[Var] = []
    pending: Iterable[Term] = [value]
    while pending:
        nodes = list(postorder(*pending, stop=Ite))
        found += [node.tagged("") for node in nodes if isinstance(node, Var)]
        pending = [arm for node in nodes if isinstance(node, Ite) for arm in (node.then, node.otherwise)]
    return found
