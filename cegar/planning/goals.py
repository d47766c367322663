"""Abstracting the objective. The controller wins if it meets stronger goals, the environment if it beats fewer."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from games.objective.obligations import tail
from games.objective.viewing import components
from games.problem import Problem
from games.strategy import Block, Colour, Ring, Strategy
from theories.syntax import Formula
from theories.walk import postorder, variables

Instead: TypeAlias = Mapping[tuple[Ltl, bool], Ltl]
"""What stands for some components, each with its polarity."""


class Goal(NamedTuple):
    """A guarantee that is met if a condition recurs, although it asks for that only sometimes."""

    recurring: Formula
    stronger: Instead
    dropped: Instead
    fair: bool
    """Whether it asks by a fairness condition. Several of those make an automaton of factorial size."""


def goals(problem: Problem) -> list[Goal]:
    """The responses `G (a -> F b)` and the fairness pairs `G F a -> G F b` among the guarantees."""
    given = [x for x in problem.requirements if not x.enforced]
    assumed = {component for x in given if x.assumed for component, _ in components(x.formula)}
    found: dict[Ltl, Goal] = {}
    for whole in (x.formula for x in given if not x.assumed):
        for formula in whole.operands if isinstance(whole, Op) and whole.operator == "&" else (whole,):
            found |= {part: goal for part, goal in _goals(formula) if assumed.isdisjoint(x for x, _ in goal.stronger)}
    return list(found.values())


def _goals(formula: Ltl) -> Iterator[tuple[Ltl, Goal]]:
    own = components(formula)
    if isinstance(formula, Op) and formula.operator == "|":
        recurring = [(x, limit[1]) for x in formula.operands if (limit := tail(x)) and limit[0] == "GF"]
        if recurring:
            wanted, condition = recurring[0]
            others = {key: ltl.BOTTOM if key[1] else ltl.TOP for key in own if key[0] is not wanted}
            if others:
                dropped = {key: ltl.neg(value) for key, value in others.items()} | {(wanted, True): ltl.TOP}
                yield formula, Goal(condition, others, dropped, True)
        return
    for key in own:
        match key:
            case (Op(operator="G", operands=(body,)) as component, True) if not tail(component):
                if answer := _answer(body):
                    stronger = ltl.always(ltl.eventually(answer))
                    yield component, Goal(answer.formula, {key: stronger}, {key: ltl.TOP}, False)


def _answer(formula: Ltl) -> Prop | None:
    """A condition whose recurrence makes the formula true in every step."""
    match formula:
        case Op(operator="F", operands=(Prop() as condition,)):
            return condition
        case Op(operator="|" | "X", operands=operands):
            return next((answer for operand in operands if (answer := _answer(operand))), None)
    return None


def waits(formula: Ltl) -> bool:
    return any(isinstance(node, Op) and node.operator in ("F", "U") for node in postorder(formula, stop=Prop))


def safety_alone(problem: Problem) -> Instead:
    """No goals, and an environment that is fair in every step. If it still wins, it wins. Empty if there is no such."""
    instead: dict[tuple[Ltl, bool], Ltl] = {}
    for component, positive in components(problem.objective):
        if waits(component):
            lasting = isinstance(component, Op) and component.operator == "G"
            answer = _answer(component.operands[0]) if isinstance(component, Op) and lasting else None
            if not positive and answer is None:
                return {}
            instead[component, positive] = ltl.always(answer) if answer and not positive else ltl.TOP
    return instead


def are_many(found: list[Goal]) -> bool:
    """Whether it pays to begin with the stronger objective."""
    return len(found) > 4 or sum(goal.fair for goal in found) > 1


def replacing(found: list[Goal], exact: Container[int], *, stronger: bool) -> Instead:
    """All goals but the exact ones, made stronger or dropped."""
    kept = {key for index, goal in enumerate(found) if index in exact for key in goal.dropped}
    changes = (x.stronger if stronger else x.dropped for index, x in enumerate(found) if index not in exact)
    return {key: value for change in changes for key, value in change.items() if key not in kept}


def starved(found: list[Goal], exact: Container[int], counterstrategy: Strategy) -> list[int]:
    """The stronger goals that the automaton waits for where the counterstrategy first wins by waiting. A guess."""
    automaton = counterstrategy.automaton
    for block in _waiting(counterstrategy.items):
        states = {counterstrategy.nodes[ring.node].automaton_state for ring in _rings(block)}
        read = variables(*(edge.guard for state in sorted(states) for edge in automaton.edges[state]))
        awaited = {automaton.propositions[int(var.name)] for var in read}
        if blamed := [index for index, goal in enumerate(found) if index not in exact and goal.recurring in awaited]:
            return [index for index in blamed if not found[index].fair] or blamed[:1]
    return []


def _waiting(items: tuple[Ring | Block, ...]) -> Iterator[Block]:
    for item in items:
        if isinstance(item, Block):
            yield from [item] if isinstance(item.measures[0], Colour) else _waiting(item.items)


def _rings(block: Block) -> Iterator[Ring]:
    for item in block.items:
        yield from _rings(item) if isinstance(item, Block) else [item]
