"""A problem in the shape that `.issy` and `.llissy` share: one game, and at most one formula block."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from frontends.translate import Inexpressible, encode
from frontends.translate.names import Names, unused
from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from games.objective.requirements import demand, map_requirements
from games.problem import Problem, at
from theories import build
from theories.syntax import TRUE, Floor, Formula, Sort, Var
from theories.walk import Substitution, lift_conditionals, postorder, substitute, variables

if TYPE_CHECKING:
    from smtbridge import Bridge

_RESERVED = """input state int real bool def formula assume assert game loc from to with keep havoc X F G U W R
    Safety Reachability Buechi CoBuechi ParityMaxOdd true false and or not ite distinct abs div mod to_real ap let
    Int Real Bool"""
_CONDITIONS = {"G": "Safety", "F": "Reachability", "GF": "Buechi", "FG": "CoBuechi"}


@dataclass(frozen=True)
class Game:
    names: Names
    variables: tuple[tuple[str, Var], ...]
    """Each with its role, `input` or `state`."""
    condition: str
    start: str
    locations: tuple[tuple[str, int, Formula], ...]
    """Name, colour and domain."""
    relations: Mapping[tuple[str, str], Formula]
    assumption: Formula
    guarantee: Ltl


def as_game(problem: Problem, bridge: Bridge, expressible: Callable[[Floor], bool]) -> Game:
    problem = _guard_inputs(problem, bridge)
    assumption = encode.without(problem.initial, problem.location[problem.start].domain)
    native = _as_condition(problem) if assumption is TRUE else None
    if native:
        problem = replace(problem, requirements=demand(ltl.TOP))
    elif any(isinstance(node, Floor) and not expressible(node) for node in postorder(assumption)):
        problem = replace(problem, requirements=demand(ltl.implies(Prop(assumption), problem.objective)))
        assumption = TRUE
    condition, colours = native or ("Safety", dict.fromkeys(problem.location, 1))
    problem = encode.floors_as_state(encode.outputs_as_state(_number_locations(problem), problem.outputs), expressible)
    names = Names(problem, _RESERVED.split())
    locations = []
    for location in problem.locations:
        domain = lift_conditionals(location.domain)
        if any(isinstance(node, Floor) and not expressible(node) for node in postorder(domain)):
            raise Inexpressible(f"the domain of location '{location.name}' rounds a real number or a quotient")
        locations.append((names.location(location.name), colours[location.name], domain))
    relations: dict[tuple[str, str], list[Formula]] = {}
    for step in problem.transitions:
        ends = names.location(step.source), names.location(step.target)
        relations.setdefault(ends, []).append(encode.relation(step))
    return Game(
        names=names,
        variables=(*(("input", var) for var in problem.inputs), *(("state", var) for var in problem.state)),
        condition=condition,
        start=names.location(problem.start),
        locations=tuple(locations),
        relations={ends: build.disj(found) for ends, found in relations.items()},
        assumption=assumption,
        guarantee=problem.objective,
    )


def _guard_inputs(problem: Problem, bridge: Bridge) -> Problem:
    """Make the guards refuse the inputs that are not playable, as that is how these formats say so."""
    transitions = list(problem.transitions)
    for location in problem.locations:
        for index in problem.outgoing[location.name] if location.playable is not TRUE else ():
            guard = encode.settled_guard(transitions[index])
            if bridge.sat(build.conj((location.domain, guard, build.neg(location.playable)))) is not None:
                transitions[index] = replace(transitions[index], guard=build.conj((location.playable, guard)))
    return replace(problem, transitions=tuple(transitions))


def _number_locations(problem: Problem) -> Problem:
    """Formulas cannot see locations, so a variable holds the number of each location that the objective mentions."""
    mentioned = [var.name for var in variables(problem.objective) if var.tag == "@"]
    if not mentioned:
        return problem
    counter = Var(unused(problem, "location"), Sort.INT)
    numbers = dict.fromkeys(problem.location, 0) | {name: number for number, name in enumerate(mentioned, 1)}
    here = {name: build.eq(build.term(counter), number) for name, number in numbers.items()}
    return replace(
        problem,
        state=(*problem.state, counter),
        locations=tuple(
            replace(location, domain=build.conj((location.domain, here[location.name])))
            for location in problem.locations
        ),
        transitions=tuple(
            replace(step, updates={**step.updates, counter: build.const(numbers[step.target])})
            for step in problem.transitions
        ),
        requirements=map_requirements(problem.requirements, Substitution({at(name).var: here[name] for name in here})),
    )


def _shape(problem: Problem, objective: Ltl) -> tuple[str, set[str]]:
    """For unary operators over a formula about locations alone: those operators, and where the formula holds."""
    prefix = ""
    while isinstance(objective, Op) and len(objective.operands) == 1:
        prefix += objective.operator
        objective = objective.operands[0]
    if not isinstance(objective, Prop) or any(var.tag != "@" for var in variables(objective)):
        return "", set()
    return prefix, {name for name in problem.location if substitute(objective.formula, problem.flags(name)) is TRUE}


def _as_condition(problem: Problem) -> tuple[str, dict[str, int]] | None:
    """The winning condition and colours that say what the objective says, if it is of such a form."""
    prefix, marked = _shape(problem, problem.objective)
    if prefix in _CONDITIONS:
        return _CONDITIONS[prefix], {name: int(name in marked) for name in problem.location}
    # A parity condition is a chain of `GF p | rest` and `FG p & rest`, from the greatest colour down.
    bands: list[tuple[bool, set[str]]] = []
    rest: Ltl | None = problem.objective
    while rest is not None:
        link, rest, joint = rest, None, ""
        if isinstance(link, Op) and link.operator in ("&", "|") and len(link.operands) == 2:
            joint, (link, rest) = link.operator, link.operands
        prefix, marked = _shape(problem, link)
        if (prefix, joint) not in (("GF", "|"), ("GF", ""), ("FG", "&"), ("FG", "")):
            return None
        bands.append((True, marked) if prefix == "GF" else (False, set(problem.location) - marked))
    colour = int(not bands[-1][0])
    colours = dict.fromkeys(problem.location, colour)
    for odd, band in reversed(bands):
        colour += colour % 2 != odd
        colours.update(dict.fromkeys(band, colour))
    return "ParityMaxOdd", colours
