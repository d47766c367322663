"""Model-check an HOA machine against a specification, or with none the arena itself. Prints HOLDS, FAILS or UNKNOWN."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from cegar.options import Options, Outcome, Reporter
from frontends.source import MAX_BYTES, decode
from infsynth.attempt import Refuted
from infsynth.cli import flags, solve
from infsynth.errors import CheckError, UsageError
from infsynth.files import read_bytes

if TYPE_CHECKING:
    from games.problem import Problem
    from smtbridge import Bridge

FAILS_STATUS = CheckError.exit_status


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    parser.add_argument("machine", metavar="STRATEGY.hoa", nargs="?", help="a controller or a counterstrategy")
    solve.add_reporting(parser)
    flags.add_limits(parser)
    flags.add_smt(parser)
    parser.add_argument("--rounds", dest="max_rounds", metavar="N", type=flags.count, help="give up after N rounds")
    parser.set_defaults(jobs=1, check=True)


def run(arguments: argparse.Namespace) -> int:
    path = arguments.machine
    if path == arguments.spec == "-":
        raise UsageError("only one of the two files can come from standard input")
    text = None if path is None else decode(path, read_bytes(path, MAX_BYTES + 1, arguments.timeout))

    def model_check(problem: Problem, options: Options, bridge: Bridge, report: Reporter) -> Outcome | Refuted:
        from cegar.verify import verify

        found = verify(problem, text, options, bridge, report, name="<stdin>" if path == "-" else path or "")
        return Refuted(found.counterexample) if found.holds is False else found.outcome

    answer = solve.decide(arguments, solver=model_check, also_read=() if path is None else (path,))
    if answer.refuted:
        solve.conclude(arguments, answer, "fails", ["counterexample:", *answer.explanation])
        return FAILS_STATUS
    if answer.verdict == "unknown":
        return solve.conclude(arguments, answer, "unknown", solve.summary(answer, arguments))
    winner = "controller" if answer.verdict == "realizable" else "counterstrategy"
    claim = "every play of the arena meets the objective" if path is None else f"{path} is a winning {winner}"
    return solve.conclude(arguments, answer, "holds", [f"{claim}; certificate checked, {answer.seconds:.2f} s"])
