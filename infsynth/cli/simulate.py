"""Play against a strategy: at the prompt, from a CSV file or at random. With no certificate, solve first."""

from __future__ import annotations

import argparse
import io
import shutil
import sys

from frontends.source import MAX_BYTES, decode
from games.problem import Problem
from games.strategy import Strategy
from infsynth.attempt import CERTIFICATE, Reader, Task
from infsynth.cli import flags
from infsynth.cli.check import checked
from infsynth.cli.console import Console
from infsynth.errors import LimitError, UsageError
from infsynth.files import check_output, extension, read_bytes, write_whole
from infsynth.race import race
from infsynth.workers.pool import call
from infsynth.workers.worker import Send
from witness.certificate import loads
from witness.playing.simulate import simulate
from witness.playing.trace import EXTENSIONS, Trace

_PAGE_SIZE = (120, 24)
"""Where there is no terminal."""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    add = parser.add_argument
    add("certificate", metavar="CERTIFICATE.json", nargs="?", help="the strategy; it is checked first")
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--csv", metavar="FILE", help="take a move from each row, under a header of names; - is standard input")
    choose("--random", action="store_true", help="move at random (the default with --seed, --steps or no terminal)")
    choose("--interactive", action="store_true", help="ask for each move (the default on a terminal)")
    add("--steps", metavar="N", type=flags.natural, help="stop after N steps (default: 20 at random)")
    add("--seed", metavar="N", type=flags.natural, help="for the random moves (default: 0)")
    add("--start", metavar="NAME=VALUE,...", type=_values, action="extend", default=[], help="initial values")
    add("-o", "--output", metavar="FILE", action="append", default=[], help="also write the play, as .svg or .vcd")
    flags.add_limits(parser)
    flags.add_smt(parser)


def _values(text: str) -> list[tuple[str, str]]:
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(name.strip() and value.strip() for name, _, value in pairs):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form NAME=VALUE,...")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def run(arguments: argparse.Namespace) -> int:
    unasked = arguments.csv or arguments.random or arguments.seed is not None or arguments.steps is not None
    piped = [arguments.spec, arguments.certificate, arguments.csv].count("-")
    interactive = arguments.interactive or (sys.stdin.isatty() and not unasked and not piped)
    if piped + interactive > 1:
        raise UsageError("standard input can serve only one of the specification, the certificate and the moves")
    for path in arguments.output:
        check_output(path, filter(None, (*flags.sources(arguments), arguments.certificate, arguments.csv)), EXTENSIONS)
    moves = decode(arguments.csv, read_bytes(arguments.csv, MAX_BYTES + 1)) if arguments.csv else None
    read = flags.reader(arguments)
    text = checked(arguments, read)[1] if arguments.certificate else _solved(arguments, read)

    bridge = flags.smt(arguments)._replace(log=None).bridge()

    def load(send: Send) -> tuple[Problem, Strategy]:
        """In a worker, whose stack is deep enough for any file that could be solved."""
        problem = read(bridge, send)
        return problem, loads(problem, text)

    def save(trace: Trace) -> None:
        for path in arguments.output:
            write_whole(path, trace.text(extension(path)))
            print(f"wrote {path}", file=sys.stderr)

    simulate(
        *call(load, flags.limits(arguments)),
        bridge,
        out=sys.stdout,
        prompt=sys.stdin if interactive else None,
        csv=None if moves is None else io.StringIO(moves, newline=None),
        csv_name="<stdin>" if arguments.csv == "-" else arguments.csv or "",
        steps=arguments.steps,
        seed=arguments.seed or 0,
        start=dict(arguments.start),
        width=shutil.get_terminal_size(_PAGE_SIZE).columns,
        note=lambda text: print(text, file=sys.stderr),
        keep=save if arguments.output else None,
    )
    return 0


def _solved(arguments: argparse.Namespace, read: Reader) -> str:
    task = Task(read, smt=flags.smt(arguments), formats=(CERTIFICATE,))
    with Console() as console:
        answer = race(task, flags.limits(arguments), None, console)
    if CERTIFICATE not in answer.texts:
        raise answer.unwritten or LimitError(f"there is no strategy to play against: {answer.reason}")
    return answer.texts[CERTIFICATE]
