"""Write a specification in another format."""

from __future__ import annotations

import argparse
import sys

from frontends.translate import TARGETS, translate
from infsynth import files
from infsynth.cli import flags
from infsynth.cli.console import Console
from infsynth.errors import UsageError
from infsynth.workers.pool import call
from infsynth.workers.worker import Send

_TARGETS = (*TARGETS, "tlsf")


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    add = parser.add_argument
    add("--to", type=str.lower, choices=_TARGETS, help="the format (default: the extension of OUT)")
    add("-o", "--output", metavar="OUT", help="write there, not to standard output")
    add = parser.add_argument_group("for tlsf, which is the first abstraction as a finite problem").add_argument
    add("--side", choices=("base", "dual"), help="which abstraction (default: base)")
    add("--lazy", action="store_true", help="leave out the assumptions about ranks")
    add("--no-binary-encoding", dest="binary_encoding", action="store_false", help="a proposition per predicate")
    flags.add_limits(parser)
    flags.add_smt(parser)


def run(arguments: argparse.Namespace) -> int:
    target = arguments.to or files.extension(arguments.output or "")[1:]
    if target not in _TARGETS:
        raise UsageError(f"give the format with --to: {', '.join(_TARGETS)}")
    if arguments.output:
        files.check_output(arguments.output, flags.sources(arguments))
    read = flags.reader(arguments, need_objective=target == "tlsf")

    def job(send: Send) -> str:
        bridge = flags.smt(arguments).bridge()
        problem = read(bridge, send)
        if target == "tlsf":
            from cegar.engines.ltl import tlsf

            return tlsf(problem, flags.options(arguments), bridge)
        return translate(problem, target, bridge)

    with Console() as console:
        text = call(job, flags.limits(arguments), console.listen)
    if arguments.output:
        files.write_whole(arguments.output, text)
    else:
        sys.stdout.write(text)
    return 0
