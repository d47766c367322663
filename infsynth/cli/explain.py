"""Say which guarantees conflict, how, and what would repair it; or what is vacuous, not needed or never applies."""

from __future__ import annotations

import argparse

from infsynth import files
from infsynth.cli import flags, solve
from infsynth.errors import UsageError
from witness.playing.trace import EXTENSIONS


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    add = parser.add_argument
    add("--all", action="store_true", help="list further conflicts")
    add("-o", "--output", metavar="OUT", action="append", default=[], help="write the play as .svg or .vcd; repeatable")
    flags.add_search(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.check:
        raise UsageError("an explanation rests on checked verdicts only: leave out --no-check")
    for path in arguments.output:
        files.check_output(path, flags.sources(arguments), EXTENSIONS)
    drawn = tuple(map(files.extension, arguments.output))
    answer = solve.run_task(arguments, depth="all" if arguments.all else "thorough", drawn=drawn)
    lines = solve.summary(answer, arguments)
    if drawn and not answer.texts and answer.verdict != "unknown":
        lines.append(f"There is no play to write to {', '.join(arguments.output)}.")
    return solve.conclude(arguments, answer, answer.verdict, lines)
