"""Whether a given machine wins, or an arena meets its objective however the controller plays."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from cegar.options import Options, Outcome, Reporter
from cegar.solve import solve_as_written
from cegar.verify import freedom
from cegar.verify.monitoring import Monitored
from cegar.verify.replay import Replay
from frontends.hoa import HoaError, read_machine
from frontends.source import Diagnostic
from games.composition import Composition
from games.problem import Problem
from games.strategy import Player, Strategy
from games.transducer import Transducer
from smtbridge import Bridge, Unknown
from witness.checker import check


class Verification(NamedTuple):
    holds: bool | None
    """None if that is unknown, for the outcome's reason."""
    owner: Player | None
    """Whose machine it is, if there is one."""
    outcome: Outcome
    """If it holds: with a strategy for the problem that plays as the machine does, not checked yet."""
    counterexample: tuple[str, ...] = ()
    """If it does not: lines of text."""


class _Refuted(Exception):
    """Its arguments are the lines of the counterexample."""


def verify(
    problem: Problem,
    hoa_text: str | None,
    options: Options,
    bridge: Bridge,
    report: Reporter | None = None,
    *,
    name: str = "<hoa>",
) -> Verification:
    """Decide whether the machine's owner wins every play that the machine allows. Raises `HoaError`.

    Counterexamples are checked here. So is the proof that the choices left open do not matter, which a strategy for
    the problem cannot express.
    """
    machine = None if hoa_text is None else read_machine(problem, hoa_text, name)
    owner = machine.owner if machine else None
    verifier = _Verifier(problem, replace(options, engine="symbolic", side="both", finite=False), bridge, report)
    try:
        strategy = verifier.machine(machine, name) if machine else verifier.arena()
    except _Refuted as refuted:
        return Verification(False, owner, verifier.tally, refuted.args)
    except Unknown as reason:
        reason_text = "timeout" if bridge.deadline.expired else str(reason)
        return Verification(None, owner, verifier.tally._replace(reason=reason_text))
    return Verification(True, owner, verifier.tally._replace(strategy=strategy))


class _Verifier:
    def __init__(self, problem: Problem, options: Options, bridge: Bridge, report: Reporter | None) -> None:
        self.tally = Outcome(None, 0, 0)
        self._original = problem
        self._monitored = Monitored(problem)
        self._problem = self._monitored.problem
        self._options = options
        self._bridge = bridge
        self._report = report

    def _win(self, game: Problem, player: Player, composition: Composition | None) -> Strategy:
        """The player's strategy. Raises `_Refuted` if the opponent has one."""
        outcome = solve_as_written(game, self._options, self._bridge, self._report)
        self.tally = Outcome(None, self.tally.rounds + outcome.rounds, max(self.tally.predicates, outcome.predicates))
        if outcome.strategy is None:
            raise Unknown(outcome.reason)
        if outcome.strategy.winner is not player:
            check(game, outcome.strategy, self._bridge)
            raise _Refuted(*Replay(self._original, composition, game, self._bridge).lines(outcome.strategy))
        return outcome.strategy

    def _all_plays(self, game: Problem, owner: Player, composition: Composition | None) -> None:
        alone = freedom.solitaire(game, owner)
        if self._bridge.sat(game.initial) is not None:
            check(alone, self._win(alone, Player.ENVIRONMENT, composition), self._bridge)

    def arena(self) -> Strategy:
        self._all_plays(self._problem, Player.CONTROLLER, None)
        return self._monitored.lift(self._win(self._problem, Player.CONTROLLER, None))

    def machine(self, machine: Transducer, name: str) -> Strategy:
        machine = self._monitored.machine(machine, self._bridge)
        composition = Composition(self._problem, machine)
        if machine.owner is Player.ENVIRONMENT and self._bridge.sat(composition.problem.initial) is None:
            raise HoaError(Diagnostic(name, "no initial valuation of the problem fits the machine's 'initially:'"))
        if not freedom.is_deterministic(composition, self._bridge):
            self._all_plays(freedom.without_resigning(composition, self._bridge), machine.owner, composition)
            if machine.owner is Player.CONTROLLER:
                composition = Composition(self._problem, freedom.first_fit(machine))
        return self._monitored.lift(composition.lift(self._win(composition.problem, machine.owner, composition)))
