"""Independent parts (after Finkbeiner, Geier and Passing, NFM 2021): state and outputs that share at most inputs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

from games.graph import components
from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from games.objective.requirements import Requirement
from games.problem import Location, Problem, Transition
from games.relations import conjuncts
from theories import build
from theories.syntax import Formula, Node, Var
from theories.walk import variables


def _pieces(formula: Ltl) -> Iterator[Ltl]:
    match formula:
        case Prop():
            yield from map(Prop, conjuncts(formula.formula))
        case Op(operator="&", operands=operands):
            yield from (piece for operand in operands for piece in _pieces(operand))
        case Op(operator="G", operands=(operand,)):
            yield from map(ltl.always, _pieces(operand))
        case _:
            yield formula


def _classes(members: Iterable[Var], ties: Iterable[Sequence[Var]]) -> dict[Var, int]:
    """For each member, the number of its class. Classes are numbered by their first members."""
    linked: dict[Var, list[Var]] = {var: [] for var in members}
    for tie in ties:
        own = [var for var in tie if var in linked]
        for one, other in zip(own, own[1:] + own[:1], strict=True):
            linked[one].append(other)
    found = {var: index for index, own in enumerate(components(linked)) for var in own}
    numbers: dict[int, int] = {}
    return {var: numbers.setdefault(found[var], len(numbers)) for var in linked}


def split(problem: Problem) -> list[Problem]:
    """Problems that share no state variable or output, and whose controllers together win this one. Maybe just itself.

    Requirements keep their places in each, where what is left of them may be `true`.
    """
    if len(problem.locations) != 1 or len(problem.transitions) != 1:
        return [problem]
    parts = _Parts(problem)
    return [parts.problem(number) for number in range(parts.count)] if parts.count > 1 else [problem]


class _Parts:
    def __init__(self, problem: Problem) -> None:
        self._whole = problem
        self._reads = reads = cache(_reads)
        (location,), (step,) = problem.locations, problem.transitions
        self._pieces = [[] if x.enforced else list(_pieces(x.formula)) for x in problem.requirements]
        pairs = [(x, piece) for x, own in zip(problem.requirements, self._pieces, strict=True) for piece in own]
        arena = (problem.initial, location.domain, location.playable, step.guard)
        ties = [reads(x) for x in (*(piece for _, piece in pairs), *(y for whole in arena for y in conjuncts(whole)))]
        ties += [(var, *reads(value)) for var, value in step.updates.items()]
        classes = _classes((*problem.state, *problem.outputs), ties)
        self._inputs = _classes(problem.inputs, [tie for tie in ties if classes.keys().isdisjoint(tie)])
        assumed = [reads(piece) for x, piece in pairs if x.assumed]
        classes = _classes(classes, [*ties, *self._through_inputs(classes, assumed, ties)])
        asked = {classes[var] for x, piece in pairs if not x.assumed for var in reads(piece) if var in classes}
        numbers = {old: new for new, old in enumerate(sorted(asked))}
        self.count = len(numbers)
        self._part = {var: numbers.get(own, 0) for var, own in classes.items()}
        self._seen: list[set[int]] = [set() for _ in range(max(self.count, 1))]
        """For each part, the classes of the inputs that it reads."""
        alone = [reads(x) for x in (*(piece for x, piece in pairs if not x.assumed), *conjuncts(step.guard))]
        for tie in (*(tie for tie in ties if not self._part.keys().isdisjoint(tie)), *alone):
            self._seen[self._owner(tie) or 0].update(self._inputs[var] for var in tie if var in self._inputs)

    def _through_inputs(
        self, classes: Mapping[Var, int], assumed: Sequence[Sequence[Var]], ties: Sequence[Sequence[Var]]
    ) -> Iterator[Sequence[Var]]:
        """Those who read an input belong with the state that says what the input may be, if one class alone does."""
        governors: dict[int, dict[int, Var]] = {}
        for read in assumed:
            for own in (self._inputs[var] for var in read if var in self._inputs):
                governors.setdefault(own, {}).update({classes[var]: var for var in read if var in classes})
        for tie in ties:
            ruling = (governors.get(self._inputs[var], {}) for var in tie if var in self._inputs)
            yield from ((*by_class.values(), *tie) for by_class in ruling if len(by_class) == 1)

    def _owner(self, read: Sequence[Var]) -> int | None:
        return next((self._part[var] for var in read if var in self._part), None)

    def _has(self, number: int, node: Node, *, given: bool) -> bool:
        """What is over inputs alone is given to each part that reads them, but demanded of the first part only."""
        read = self._reads(node)
        if (owner := self._owner(read)) is not None or not given:
            return number == (owner or 0)
        return all(self._inputs[var] in self._seen[number] for var in read if var in self._inputs)

    def problem(self, number: int) -> Problem:
        whole = self._whole
        (location,), (step,) = whole.locations, whole.transitions

        def own(formula: Formula, *, given: bool = True) -> Formula:
            return build.conj(x for x in conjuncts(formula) if self._has(number, x, given=given))

        def share(requirement: Requirement, pieces: list[Ltl]) -> Requirement:
            kept = [x for x in pieces if self._has(number, x, given=requirement.assumed)]
            return requirement._replace(formula=ltl.conj(kept))

        updates = {var: value for var, value in step.updates.items() if self._part[var] == number}
        return replace(
            whole,
            inputs=tuple(var for var in whole.inputs if self._inputs[var] in self._seen[number]),
            outputs=tuple(var for var in whole.outputs if self._part[var] == number),
            state=tuple(var for var in whole.state if self._part[var] == number),
            locations=(Location(location.name, own(location.domain), own(location.playable)),),
            initial=own(whole.initial),
            transitions=(Transition(step.source, step.target, own(step.guard, given=False), updates),),
            requirements=tuple(map(share, whole.requirements, self._pieces)),
        )


def _reads(node: Node) -> tuple[Var, ...]:
    return tuple(var.tagged("") if var.tag == "'" else var for var in variables(node))


def with_guarantees_of(part: Problem, whole: Problem) -> Problem:
    """The whole arena and all assumptions, but the guarantees of one part only."""
    pairs = zip(part.requirements, whole.requirements, strict=True)
    return replace(whole, requirements=tuple(full if full.assumed else own for own, full in pairs))
