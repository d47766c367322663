"""Whether a controller wins honestly, and the search for one that does.

A controller is *honest* if it never breaks an assumption that it could have kept, and the environment can always go on
to meet the assumptions against it (Majumdar, Piterman, Schmuck, TACAS 2019). An honest winner is also strict: were it
to break a guarantee before any assumption is broken, the environment could go on to beat it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from cegar.diagnosis.arena import Moment, Unrolling, Watched, satisfy
from cegar.diagnosis.ceding import honest_game
from cegar.diagnosis.closing import closed
from cegar.diagnosis.premise import Openings, Premise, doubts
from cegar.diagnosis.questions import Asker, controls, defeats, guarantees, named
from cegar.diagnosis.watches import watched
from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Bridge, Unknown
from theories import build

_SHALLOW_STEPS = 6
_SHORT_TURN_SECONDS = 0.4


class How(Enum):
    NO_START = "there is no initial state"
    HOPELESS = "no play meets the assumptions"
    BREAKS = "the controller breaks an assumption that it could have kept"
    BLOCKS = "the controller reaches a state from which the assumptions cannot be met"


class Vacuity(NamedTuple):
    """How a controller gets out of its guarantees. Requirements go by index."""

    how: How
    assumptions: tuple[int, ...] = ()
    """They cannot all be met."""
    play: tuple[Moment, ...] = ()
    """If there is one, its last step breaks those assumptions, or these guarantees with every assumption intact."""
    guarantees: tuple[int, ...] = ()

    @property
    def unavoidable(self) -> bool:
        return self.how in (How.NO_START, How.HOPELESS)


class Honesty:
    """The questions about one problem's assumptions. Each block of requirements has to be treated honestly."""

    def __init__(self, problem: Problem, bridge: Bridge) -> None:
        """Raises `Unknown` at the deadline."""
        self.problem = problem
        self.startless = bridge.sat(problem.initial) is None
        self.doubts = doubts(problem, bridge)

    def evident(self, bridge: Bridge) -> Vacuity | None:
        """What makes every controller vacuous, if a glance shows it."""
        if self.startless:
            return Vacuity(How.NO_START)
        for premise in self.doubts:
            if premise.hopeless:
                return Vacuity(How.HOPELESS, self._fewest(premise, lambda part: part.hopeless, bridge))
        return None

    def judge(self, controller: Strategy, asker: Asker) -> Vacuity | bool:
        """How a winning controller is not honest. Otherwise whether it was proved to be."""
        if found := self.evident(asker.bridge):
            return found
        if not self.doubts:
            return True
        loop = closed(self.problem, controller)
        for premise in self.doubts:
            with suppress(Unknown):
                if not premise.autonomous and (found := self._caught(loop, premise, asker.share(0.2).bridge)):
                    return found
        honest = True
        for premise in self.doubts:
            answer = self._leaves_a_way(loop, premise, asker)
            if answer is False:
                return self._defeated(loop, premise, asker)
            honest &= bool(answer)
        return honest

    def _leaves_a_way(self, loop: Problem, premise: Premise, asker: Asker) -> bool | None:
        """Each of two methods is quick where the other may take for ever, so both get a short turn first."""
        game = self._fairness(self.problem if premise.autonomous else loop, premise)
        scripted = not premise.autonomous
        for seconds in (_SHORT_TURN_SECONDS, None):
            with suppress(Unknown):
                if scripted and Openings(premise, loop, asker.share(0.7, seconds).bridge).suffice():
                    return True
                scripted = False
            if answer := asker.decide(game, "leaving the assumptions a way, for this controller", seconds):
                return controls(answer)
        return None

    def games(self) -> Iterator[Problem]:
        """A counterstrategy for any of these shows that no controller is honest."""
        for premise in self.doubts:
            for ceding in (False, True)[: 1 + premise.needs_help]:
                yield honest_game(self.problem, [premise], ceding=ceding).problem

    def seek(self, asker: Asker, turn: int = 0) -> tuple[Problem, Strategy] | None:
        """The problem with an honest controller; or one of `games` with its counterstrategy. Either is checked.

        A strict controller is cheaper to find and simpler, and often honest, so that is tried first.
        """
        helped = any(premise.needs_help for premise in self.doubts)
        for ceding in (False, True)[: 1 + helped]:
            certain = ceding or not helped
            limited = asker if certain else asker.share(0.6)
            game = honest_game(self.problem, self.doubts, ceding=ceding)
            answer = limited.decide(game.problem, "winning honestly" if certain else "winning strictly", turn=turn)
            if answer and defeats(answer):
                return self._refuted(asker, turn) if self.doubts[1:] else (game.problem, answer)
            controller = answer and game.lift(answer)
            honest = controller and asker.proves(self.problem, controller)
            if controller and honest and (certain or self.judge(controller, asker.share(0.7)) is True):
                return self.problem, controller
        return None

    def _refuted(self, asker: Asker, turn: int) -> tuple[Problem, Strategy] | None:
        """Blocks need not be met all in one play, as their joint game asks. Only a loss for one is conclusive."""
        for game in self.games():
            if (answer := asker.decide(game, "winning honestly, for one block", turn=turn)) and defeats(answer):
                return game, answer
        return None

    def suspected(self, bridge: Bridge) -> Vacuity:
        """For when `seek` has shown that no controller is honest."""
        how = How.BLOCKS if any(premise.needs_help for premise in self.doubts) else How.BREAKS
        return Vacuity(how, tuple(index for premise in self.doubts for index in self._blocked(premise, bridge)))

    def _fairness(self, arena: Problem, premise: Premise, live: Sequence[int] | None = None) -> Problem:
        """The game of honesty alone, with no guarantee to meet."""
        game = honest_game(arena, [premise], live=live).problem
        return replace(game, requirements=game.requirements[len(arena.requirements) :])

    def _caught(self, loop: Problem, premise: Premise, bridge: Bridge) -> Vacuity | None:
        """A shortest play, if there is a short one, in which the controller breaks an assumption or is not strict."""
        owed = {i: watched(loop, i) for i in guarantees(loop) if loop.requirements[i].block == premise.block}
        cells = (*premise.arena.cells, *(cell for watch in owed.values() for cell in watch.cells))
        steps = Unrolling(Watched(loop, cells, bridge))
        sabotage = build.conj((premise.keepable, build.neg(premise.kept)))
        neglect = build.conj((premise.kept, build.disj(watch.breaks for watch in owed.values())))
        shown = (*self.problem.inputs, *self.problem.state)
        with bridge.session() as session:
            session.add(steps.start())
            for last in range(_SHALLOW_STEPS):
                session.add(steps.step(last))
                wishes = [wish for step in range(last + 1) for wish in steps.calm(step, shown)]
                for fault in (sabotage, neglect):
                    if session.check([steps.at(last, fault)]) and satisfy(session, [steps.at(last, fault)], wishes):
                        play = tuple(steps.read(session, last + 1))
                        return self._explained(
                            play, premise, (i for i in owed if play[-1].meets(owed[i].breaks)), bridge
                        )
                session.add(steps.at(last, premise.kept))
        return None

    def _explained(self, play: tuple[Moment, ...], premise: Premise, lost: Iterable[int], bridge: Bridge) -> Vacuity:
        if play[-1].meets(premise.kept):
            return Vacuity(How.BLOCKS, self._blocked(premise, bridge), play, tuple(lost))
        return Vacuity(How.BREAKS, self._fewest(premise, lambda part: not play[-1].meets(part.kept), bridge), play)

    def _defeated(self, loop: Problem, premise: Premise, asker: Asker) -> Vacuity:
        """Name as few assumptions as time allows, for a controller that is known not to be honest."""
        if premise.autonomous:

            def contradict(part: Premise) -> bool:
                question = f"meeting {named(loop, part.indices)}"
                return not part.separated and defeats(asker.decide(self._fairness(self.problem, part), question))

            return Vacuity(How.HOPELESS, self._fewest(premise, contradict, asker.bridge))
        if not premise.needs_help:
            return Vacuity(How.BREAKS, self._fewest(premise, lambda part: part.breakable, asker.bridge))
        suspects = premise.dependent
        if len(suspects) + (premise.breakable or not premise.lasting) > 1:
            for live in ((), *((index,) for index in suspects)):
                question = f"leaving a way to {named(loop, live) if live else 'the safety assumptions'}"
                if defeats(asker.share(0.5).decide(self._fairness(loop, premise, live), question)):
                    if live:
                        return Vacuity(How.BLOCKS, live)
                    unsafe = self._fewest(premise, lambda part: part.breakable or not part.lasting, asker.bridge)
                    return Vacuity(How.BREAKS if premise.lasting else How.BLOCKS, unsafe)
        return Vacuity(How.BLOCKS, self._blocked(premise, asker.bridge))

    def _blocked(self, premise: Premise, bridge: Bridge) -> tuple[int, ...]:
        """Over-approximates the assumptions that can be made impossible."""
        endless = () if premise.lasting else self._fewest(premise, lambda part: not part.lasting, bridge)
        broken = self._fewest(premise, lambda part: part.breakable, bridge) if premise.breakable else ()
        return tuple(sorted({*premise.dependent, *endless, *broken}))

    def _fewest(self, premise: Premise, holds: Callable[[Premise], bool], bridge: Bridge) -> tuple[int, ...]:
        """Leave out assumptions for as long as the rest have the property, and there is time."""
        kept = premise.indices
        with suppress(Unknown):
            for index in premise.indices:
                rest = tuple(other for other in kept if other != index)
                if rest and holds(Premise(self.problem, rest, bridge)):
                    kept = rest
        return kept


def honestly_realizable(problem: Problem, asker: Asker, question: str, turn: int = 0) -> bool | None:
    """Whether it has an honest controller, if that is settled in time."""
    if (answer := asker.decide(problem, question, turn=turn)) is None or defeats(answer):
        return None if answer is None else False
    with suppress(Unknown):
        honesty = Honesty(problem, asker.bridge)
        if honesty.evident(asker.bridge):
            return False
        if honesty.judge(answer, asker.share(0.5)) is True:
            return True
        return None if (honest := honesty.seek(asker, turn)) is None else controls(honest[1])
    return None
