"""One play of a strategy that beats a machine, as a counterexample for people."""

from __future__ import annotations

from collections.abc import Mapping

from cegar.verify.freedom import fitting
from games.composition import STUCK, Composition
from games.problem import Problem
from games.strategy import Player, Strategy
from smtbridge import Bridge
from theories import build
from theories.printing import show_values
from theories.syntax import Value, Var
from theories.walk import substitute
from witness.playing.play import Simulator, Step, label
from witness.playing.table import table

_LONGEST = 200
_ENDLESS = 30


class Replay:
    """`game` is the original problem, its composition with the machine, or the solitaire of either."""

    def __init__(self, original: Problem, composition: Composition | None, game: Problem, bridge: Bridge) -> None:
        self._original = original
        self._composition = composition
        self._game = game
        self._bridge = bridge
        self._steps: list[Step] = []

    def lines(self, strategy: Strategy) -> tuple[str, ...]:
        """A table of steps, and a sentence on how the play goes on."""
        rival = Simulator(self._game, strategy, self._bridge)
        if self._game.start != (self._composition.problem if self._composition else self._original).start:
            rival.step({})
        ending = self._play(rival)
        return *(table(self._original, self._steps) if self._steps else ()), ending

    def _play(self, rival: Simulator) -> str:
        owner = self._composition.machine.owner if self._composition else Player.CONTROLLER
        verb = "violates" if owner is Player.CONTROLLER else "satisfies"
        settled = rival.strategy.automaton.settled(rival.strategy.winner)
        seen: dict[object, int] = {}
        while len(self._steps) < _LONGEST:
            now = len(self._steps)
            key = rival.location, rival.automaton_state, *rival.valuation.values(), *rival.memory.values()
            if now and rival.automaton_state in settled:
                return f"The play {verb} the objective by step {now - 1}, whatever follows."
            if seen.setdefault(key, now) < now:
                return f"Step {now} is step {seen[key]} again. The play that goes round for ever {verb} the objective."
            step = self._step(rival)
            if step is None or (self._composition and step.target == STUCK):
                return self._stuck(rival, step)
            self._steps.append(self._shown(step))
            rival.advance(step)
        del self._steps[_ENDLESS:]
        return f"No state repeats within {_LONGEST} steps. The play that goes on in this way {verb} the objective."

    def _stuck(self, rival: Simulator, step: Step | None) -> str:
        assert self._composition is not None
        location, _ = self._composition.places[rival.location]
        problem, controller = self._original, self._composition.machine.owner is Player.CONTROLLER
        given = {**step.inputs, **step.outputs} if step else rival.inputs() if controller else {}
        names = [var.name for var in (*problem.state, *problem.inputs, *(() if controller else problem.outputs))]
        values = show_values({name: value for name in names if (value := (rival.state | given).get(name)) is not None})
        place = f"in location {location}" + (f" with {values}" if values else "")
        return f"At step {len(self._steps)}, {place}, no edge of the machine fits a legal move."

    def _step(self, rival: Simulator) -> Step | None:
        """The next step, with a move of the machine's for its owner; None if it has none."""
        game, known = self._game, dict(rival.valuation)
        if not self._composition or game is not self._composition.problem:
            return rival.preview({})
        wanted = list(game.inputs)
        if rival.strategy.winner is Player.ENVIRONMENT:
            known |= {var: rival.inputs()[var.name] for var in game.inputs}
            wanted = [*game.outputs, *(var.next for var in game.state)]
        for index, relation in fitting(game, rival.location):
            legal = build.conj((game.location[rival.location].playable, relation))
            if (model := self._bridge.sat(substitute(legal, build.literals(known)))) is not None:
                taken = index if rival.strategy.winner is Player.ENVIRONMENT else None
                return rival.preview(_named(wanted, model), transition=taken)
        return None

    def _shown(self, step: Step) -> Step:
        chosen = step.inputs | step.outputs
        ends = step.location, step.target
        source, target = (self._composition.places[end][0] if self._composition else end for end in ends)
        return step._replace(location=source, target=target, inputs=chosen, outputs=chosen)


def _named(wanted: list[Var], model: Mapping[Var, Value]) -> dict[str, Value]:
    return {label(var): model.get(var, var.default) for var in wanted}
