"""Check that a certificate proves its verdict for a specification. Prints the verdict if it does."""

from __future__ import annotations

import argparse
from contextlib import suppress
from typing import TYPE_CHECKING

from infsynth.attempt import Reader, is_controller, read_certificate
from infsynth.cli import flags
from infsynth.cli.console import Console
from infsynth.errors import CheckError, UsageError
from infsynth.workers.pool import call
from infsynth.workers.worker import Send

if TYPE_CHECKING:
    from games.problem import Problem
    from smtbridge import Bridge


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    parser.add_argument("certificate", metavar="CERTIFICATE.json", help="as written by `solve -o x.json`")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    parser.add_argument(
        "--honest", action="store_true", help="for the certificate of an UNREALIZABLE of solve --honest"
    )
    flags.add_limits(parser)
    flags.add_smt(parser)


def run(arguments: argparse.Namespace) -> int:
    verdict, _ = checked(arguments, flags.reader(arguments), honest=arguments.honest)
    if arguments.json:
        import json

        print(json.dumps({"verdict": verdict, "checked": True}))
    else:
        claim = "that no controller is honest" if arguments.honest else "it"
        print(f"{verdict.upper()}\n{arguments.certificate} proves {claim}")
    return 0


def checked(arguments: argparse.Namespace, read: Reader, *, honest: bool = False) -> tuple[str, str]:
    """The verdict that the certificate proves, and its text."""
    if arguments.spec == arguments.certificate == "-":
        raise UsageError("only one of the two files can come from standard input")
    text = read_certificate(arguments.certificate, arguments.timeout)

    def job(send: Send) -> bool:
        from witness.certificate import loads
        from witness.checker import check

        bridge = flags.smt(arguments).bridge()
        problem = read(bridge, send)
        if honest and _refutes_honesty(problem, text, bridge):
            return False
        strategy = loads(problem, text)
        if honest and is_controller(strategy):
            raise UsageError("a certificate proves that a controller wins, not that it is honest: leave out --honest")
        check(problem, strategy, bridge)
        return is_controller(strategy)

    try:
        with Console() as console:
            return "realizable" if call(job, flags.limits(arguments), console.listen) else "unrealizable", text
    except CheckError as error:
        advice = "; if it comes from `solve --honest`, give --honest here too" * (not honest and "(honesty)" in text)
        raise CheckError(f"{arguments.certificate} is refused: {error}{advice}") from None


def _refutes_honesty(problem: Problem, text: str, bridge: Bridge) -> bool:
    from cegar.diagnosis.honesty import Honesty
    from witness.certificate import CertificateError, loads
    from witness.checker import Rejected, check

    for game in Honesty(problem, bridge).games():
        with suppress(CertificateError, Rejected):
            if not is_controller(strategy := loads(game, text)):
                check(game, strategy, bridge)
                return True
    return False
