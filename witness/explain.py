"""What a verdict alone does not say: how the environment wins, and whether the controller wins only vacuously.

Both follow every solve, so both have a small time budget, and say less when it runs out.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from games.problem import Problem
from games.strategy import Player, Strategy, proposition
from smtbridge import Bridge, Unknown
from theories import build
from theories.printing import show, show_values
from theories.syntax import And, Flag, Formula, Node
from theories.walk import Substitution, postorder
from witness.checker.letters import Letters
from witness.checker.normal import normalise, parts, under
from witness.checker.runs import Edge, Runs
from witness.playing.opponent import RandomOpponent
from witness.playing.play import Machine, PlayError, Step
from witness.playing.table import table
from witness.playing.valuation import Valuation

_PLAYS = 4
_LONGEST_PLAY = 40
_SHOWN_STEPS = 8
_SHOWN_PARTS = 3
_LARGEST_QUOTE = 5000
_LONGEST_LINE = 200
_MOST_LETTERS = 64


def _split(objective: Ltl) -> tuple[list[Ltl], Ltl]:
    """The assumptions, and what is guaranteed under them. `a -> b` is stored as `!a | b`."""
    options = parts(objective, "|")
    promised: list[Ltl] = [option for option in options if isinstance(option, Op) and option.operator != "!"]
    promised = promised or [option for option in options if isinstance(option, Prop)] or [options[-1]]
    return [ltl.neg(option) for option in options if option not in promised], ltl.disj(promised)


def _conjuncts(formula: Ltl) -> Iterator[Ltl]:
    """`G (a & b)` counts as `G a` and `G b`. An equation stays whole."""
    for part in parts(formula, "&"):
        if inner := under(part, "G"):
            yield from map(ltl.always, _conjuncts(inner))
        elif isinstance(part, Prop) and isinstance(part.formula, And) and len(part.formula.operands) > 2:
            yield from map(Prop, part.formula.operands)
        else:
            yield part


def _quote(formula: Ltl) -> str:
    sizes: dict[Node, int] = {}
    for node in postorder(formula):
        sizes[node] = 1 + sum(sizes[child] for child in node.children())
    if sizes[formula] > _LARGEST_QUOTE:
        return "a part of the objective that is too long to show"
    text = ltl.render(formula, lambda leaf: show(leaf) if isinstance(leaf, Flag) else f"({show(leaf)})")
    text = text[1:-1] if text.startswith("(") else text
    return text if len(text) <= _LONGEST_LINE else text[:_LONGEST_LINE] + " ..."


def _holds(formula: Ltl, word: Sequence[Valuation], loop: int | None) -> bool:
    """Whether the word, repeated for ever from `loop`, satisfies a formula that has no `!`.

    Without a loop, everything counts as true after the end: false then means that no continuation satisfies it.
    """
    size = len(word)
    truth: dict[Node, list[bool]] = {}
    for node in postorder(formula, stop=Prop):
        if isinstance(node, Prop):
            row = [bool(step(node.formula)) for step in word]
        else:
            assert isinstance(node, Op)
            rows = [truth[operand] for operand in node.operands]
            row = [False] * size + [loop is None or node.operator in "GWR"]
            for _ in range(1 if loop is None else 2):  # The first pass finds the value at the start of the loop.
                for i in reversed(range(size)):
                    now = [operand[i] for operand in rows]
                    row[i] = rows[0][i + 1] if node.operator == "X" else _unfold(node.operator, now, row[i + 1])
                row[size] = loop is None or row[loop]
        truth[node] = [*row[:size], loop is None or row[loop]]
    return truth[formula][0]


def _unfold(operator: str, now: Sequence[bool], later: bool) -> bool:
    if operator in "&|":
        return all(now) if operator == "&" else any(now)
    if operator in "FUW":
        return now[-1] or (later and (operator == "F" or now[0]))
    return now[-1] and (later or (operator == "R" and now[0]))


class _Defeat(NamedTuple):
    steps: list[Step]
    broken: list[Ltl]
    ending: str
    certain: bool


def _play(machine: Machine, bridge: Bridge, seed: int, keeps: Sequence[Formula]) -> tuple[list[Step], int | None]:
    """Steps against a random controller, and the step from which they can repeat for ever, if there is one."""
    opponent = RandomOpponent(machine, bridge, seed, keeps)
    steps: list[Step] = []
    seen: dict[object, int] = {}
    while len(steps) < _LONGEST_PLAY and not bridge.deadline.expired:
        position = machine.location, machine.automaton_state, *machine.state.values(), *machine.memory.values()
        if position in seen:
            return steps, seen[position]
        seen[position] = len(steps)
        try:
            steps.append(opponent.step())
        except (Unknown, PlayError):
            break
        if not all(map(steps[-1].valuation(machine.problem), keeps)):
            break
    return steps, None


def _defeat(problem: Problem, guarantees: dict[Ltl, Ltl], steps: list[Step], loop: int | None) -> _Defeat:
    word = [step.valuation(problem) for step in steps]

    def broken(length: int, loop: int | None, among: Sequence[Ltl]) -> list[Ltl]:
        return [part for part in among if not _holds(guarantees[part], word[:length], loop)]

    if lost := broken(len(word), None, list(guarantees)):
        length = bisect_left(range(len(word)), True, key=lambda length: bool(broken(length, None, lost)))
        return _Defeat(steps[:length], broken(length, None, lost), f"Step {length - 1} breaks", True)
    if loop is not None:
        ending = f"The play can now repeat from step {loop} for ever, which breaks"
        return _Defeat(steps, broken(len(word), loop, list(guarantees)), ending, True)
    likely = broken(len(word), len(word) // 2, list(guarantees)) if word else []
    return _Defeat(steps, likely, "If the play goes on like this, it breaks", False)


def explain(problem: Problem, strategy: Strategy, bridge: Bridge, seconds: float | None = 0.1) -> list[str]:
    """Lines that show a checked counterstrategy at work: its start values, a play, and the guarantees that it breaks.

    Of a few plays against random controllers, it shows one that breaks the fewest.
    """
    if strategy.winner is Player.CONTROLLER:
        return []
    bridge = bridge.limited(seconds)
    promised = _split(problem.objective)[1]
    guarantees = {part: normalise(part) for part in _conjuncts(promised)}
    # While an assumption may still fail, the automaton does not call a broken invariant lost.
    keeps = [inner.formula for part in guarantees if isinstance(inner := under(part, "G"), Prop)]
    defeats = []
    for seed in range(_PLAYS):
        defeats.append(_defeat(problem, guarantees, *_play(Machine(problem, strategy, bridge), bridge, seed, keeps)))
        if len(defeats[-1].broken) == 1 or bridge.deadline.expired:
            break
    steps, broken, ending, certain = min(defeats, key=lambda defeat: len(defeat.broken) or len(guarantees) + 1)
    lines = []
    if problem.state:
        lines.append(f"The environment starts with {show_values(Machine(problem, strategy, bridge).state)}.")
    if steps:
        rows = table(problem, steps if certain else steps[:_SHOWN_STEPS])
        if len(rows) > _SHOWN_STEPS + 3:
            rows[1 + _SHOWN_STEPS // 2 : -1 - _SHOWN_STEPS // 2] = ["..."]
        lines += ["A play against a random controller:", *(f"  {row}" for row in rows)]
    if not broken:
        broken, ending = [promised], "Every play breaks"
    lines += [f"{ending}:", *(f"  {text}" for text in dict.fromkeys(map(_quote, broken[:_SHOWN_PARTS])))]
    return lines + [f"  and {len(broken) - _SHOWN_PARTS} more"] * (len(broken) > _SHOWN_PARTS)


def _may_hold(assumption: Ltl, problem: Problem, strategy: Strategy, bridge: Bridge) -> bool:
    """Over-approximates: plays are seen as walks over locations, by the transitions that the controller ever picks."""
    leaves = ltl.propositions(assumption)
    letters = Letters([proposition(index).var for index in range(len(leaves))])
    number = {name: index for index, name in enumerate(problem.location, 1)}
    moves: dict[tuple[str, str], list[Formula]] = {}
    for index in sorted({c.transition for ring in strategy.rings() for c in ring.choices if c.transition is not None}):
        transition = problem.transitions[index]
        moves.setdefault((transition.source, transition.target), []).append(transition.relation())
    edges = []
    for (source, target), relations in moves.items():
        here = list(map(Substitution(problem.flags(source)), leaves))
        location = problem.location[source]
        step = build.conj((location.domain, location.playable, build.disj(relations)))
        first = [(0, build.conj((problem.initial, step)))] if source == problem.start else []
        for state, formula in [(number[source], step), *first]:
            for letter in bridge.enumerate(formula, here, _MOST_LETTERS):
                cube = build.conj(proposition(i) if x else build.neg(proposition(i)) for i, x in enumerate(letter))
                edges.append(Edge(state, number[target], letters.label(cube), 1))
    spelt = ltl.map_propositions(assumption, lambda leaf: proposition(leaves.index(leaf)))
    return Runs(edges, 1, letters, bridge.deadline).can_satisfy(spelt)


def vacuity(problem: Problem, strategy: Strategy, bridge: Bridge, seconds: float | None = 0.1) -> str | None:
    """Why a checked controller wins without having to meet a guarantee. It may miss a reason, but never invents one."""
    if strategy.winner is Player.ENVIRONMENT:
        return None
    bridge = bridge.limited(seconds)
    assumptions = _split(problem.objective)[0]
    try:
        if bridge.sat(problem.initial) is None:
            return "the controller wins vacuously: there is no initial state"
        if problem.objective is ltl.TOP:
            return "the controller wins vacuously: the objective is trivially true"
        if assumptions and not _may_hold(ltl.conj(assumptions), problem, strategy, bridge):
            return "the controller wins vacuously: the assumptions hold in none of its plays"
    except Unknown:
        pass
    return None
