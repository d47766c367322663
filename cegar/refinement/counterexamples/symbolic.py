"""Which counterexamples are taken from a stalemate of the symbolic engine, and in which order."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice

from cegar.fixpoints.ranks import Ranks
from cegar.refinement.counterexamples import analysis
from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.refinement.counterexamples.lassos import Lassos
from cegar.refinement.counterexamples.opponent import Opponent
from cegar.refinement.counterexamples.plays import Counterexample
from cegar.refinement.counterexamples.sampling import Sample
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.strategy import Player
from smtbridge import Unknown
from theories.protocol import Rank

_PLAYERS = {"base": [Player.CONTROLLER], "dual": [Player.ENVIRONMENT], "both": list(Player)}


def lessons(stalemate: Stalemate) -> Iterator[Lesson]:
    """Ranks for the loops of both abstract opponents; if there are none, predicates from their guesses."""
    abstraction = stalemate.abstraction
    if stalemate.focus[0] == abstraction.manager.false:
        return
    inquiry = Inquiry(
        abstraction, stalemate.bridge, stalemate.options, stalemate.round, frozenset(stalemate.offer.offered)
    )
    pairs, chance = Ranks(abstraction, stalemate.options), random.Random(stalemate.round)
    searches: dict[Player, _Search] = {}
    ranks: list[Lesson] = []
    for player in _PLAYERS[stalemate.options.side][:: 1 if stalemate.round % 2 else -1]:
        searches[player] = _Search(inquiry, Opponent(stalemate, player, pairs), chance)
        if inquiry.allows("ranking") or inquiry.allows("monitors"):
            ranks += (found := analysis.of_loops(inquiry, searches[player].suspect_loops()))
            yield from found
    # A side's guesses are worth their cost once it has tried all its ranks; now and then, they get a turn anyway.
    for player, search in searches.items():
        if stalemate.round % 8 == 0 or (not ranks and player in stalemate.finished):
            yield from search.safety()


class _Search:
    def __init__(self, inquiry: Inquiry, opponent: Opponent, chance: random.Random) -> None:
        self._inquiry = inquiry
        self._opponent = opponent
        self._chance = chance
        self._unranked: list[list[Sample]] = []

    @contextmanager
    def _lassos(self) -> Iterator[Lassos]:
        with (bridge := self._inquiry.allowance()).session() as session:
            yield Lassos(self._opponent, session, bridge.deadline, self._chance)

    def _suspects(self) -> list[Rank]:
        """The distances of the predicates' terms to their outermost thresholds, in directions without a rank first."""
        theory, step = self._inquiry.abstraction.theory, self._inquiry.step
        found = [x for group in self._inquiry.thresholds.values() for x in theory.ranks(group, step)]
        self._chance.shuffle(found)
        ranked = {rank.term.parts for rank in self._opponent.stalemate.offer.offered}
        return sorted(found, key=lambda rank: (rank.term.parts in ranked, len(rank.term.parts)))

    def suspect_loops(self) -> Iterator[Counterexample]:
        """Loops without stems. Each is analysed before the next is made, so one that teaches settles its suspect."""
        inquiry, suspects = self._inquiry, self._suspects()
        with self._lassos() as lassos:
            yield from self._offer(lassos, suspects, rising=False)
            if not inquiry.taught or inquiry.round > 2:
                yield from self._offer(lassos, suspects, rising=True)

    def _offer(self, lassos: Lassos, suspects: list[Rank], *, rising: bool) -> Iterator[Counterexample]:
        inquiry = self._inquiry
        for suspect in suspects:
            known = inquiry.covering(suspect)
            if rising or not known or known.step > suspect.step:
                for loop in islice(lassos.loops(suspect, rising=rising), 2 + inquiry.round // 2):
                    taught = inquiry.taught
                    yield lassos.counterexample(loop)
                    if inquiry.taught > taught:
                        break
                    self._unranked.append(loop)

    def safety(self) -> Iterator[Lesson]:
        """From the initial states: the guess that the player's won region stays out of reach, and then one lasso."""
        inquiry, opponent = self._inquiry, self._opponent
        if opponent.threatened:
            yield from analysis.of_guesses(inquiry, opponent.machine())
        lasso = None
        with suppress(Unknown), self._lassos() as lassos:
            self._chance.shuffle(self._unranked)
            loops = chain(self._unranked[:3], islice(lassos.any_loops(), 2))
            lasso = next(filter(None, map(lassos.from_the_start, loops)), None)
        if lasso:
            yield from analysis.analyse(inquiry, lasso)
