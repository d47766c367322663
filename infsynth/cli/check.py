"""Check that a certificate proves its verdict for a specification. Prints the verdict if it does."""

from __future__ import annotations

import argparse

from infsynth.attempt import Reader, is_controller, read_certificate
from infsynth.cli import flags
from infsynth.cli.console import Console
from infsynth.errors import CheckError, UsageError
from infsynth.workers.pool import call
from infsynth.workers.worker import Send


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    parser.add_argument("certificate", metavar="CERTIFICATE.json", help="as written by `solve -o x.json`")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    flags.add_limits(parser)
    flags.add_smt(parser)


def run(arguments: argparse.Namespace) -> int:
    verdict, _ = checked(arguments, flags.reader(arguments))
    if arguments.json:
        import json

        print(json.dumps({"verdict": verdict, "checked": True}))
    else:
        print(f"{verdict.upper()}\n{arguments.certificate} proves it")
    return 0


def checked(arguments: argparse.Namespace, read: Reader) -> tuple[str, str]:
    """The verdict that the certificate proves, and its text."""
    if arguments.spec == arguments.certificate == "-":
        raise UsageError("only one of the two files can come from standard input")
    text = read_certificate(arguments.certificate, arguments.timeout)

    def job(send: Send) -> bool:
        from witness.certificate import loads
        from witness.checker import check

        bridge = flags.smt(arguments).bridge()
        problem = read(bridge, send)
        strategy = loads(problem, text)
        check(problem, strategy, bridge)
        return is_controller(strategy)

    try:
        with Console() as console:
            return "realizable" if call(job, flags.limits(arguments), console.listen) else "unrealizable", text
    except CheckError as error:
        raise CheckError(f"{arguments.certificate} is refused: {error}") from None
