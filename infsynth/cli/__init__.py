"""The command line. Each command is a module here with `configure(parser)` and `run(arguments) -> exit status`."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from infsynth.errors import Error, own_errors

_COMMANDS = {
    "solve": "decide a specification, and write its controller or counterstrategy",
    "explain": "say which requirements conflict, or why a win means little",
    "check": "check a certificate against a specification",
    "simulate": "play against a strategy",
    "verify": "model-check an HOA machine, or the arena alone, against the objective",
    "translate": "write a specification in another format",
    "batch": "solve many files and compare with expected verdicts",
    "backends": "show the SMT back ends, and which answers which query",
    "query": "answer an SMT-LIB query or a Horn problem through the back ends",
    "sweap": "take the command line of sweap",
}


class _Signalled(BaseException):
    """Unwinds the stack, so that workers and unfinished files are cleared away."""


def main() -> NoReturn:
    """Run a command and end the process, without the interpreter's slow teardown."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _unwind)
    sys.set_int_max_str_digits(0)
    _mend_streams()
    try:
        status = run(sys.argv[1:])
    except _Signalled as signalled:
        _die_of(signalled.args[0])
    except BrokenPipeError:
        _die_of(signal.SIGPIPE)
    os._exit(status)


def _mend_streams() -> None:
    """A closed standard stream becomes the null device, and no name is unprintable."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _unwind(number: int, _: object) -> NoReturn:
    raise _Signalled(number)


def _die_of(number: int) -> NoReturn:
    """End by the signal itself, which is how a shell knows to stop the loop or script that we are in."""
    with suppress(OSError):
        sys.stdout.flush()
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)


def run(words: Sequence[str]) -> int:
    name, rest = (words[0], words[1:]) if words else ("", ())
    if name not in _COMMANDS:
        _overview(words)
    try:
        with own_errors():
            status: int = import_module(f"infsynth.cli.{name}").run(parse(name, rest))
            sys.stdout.flush()
            return status
    except Error as error:
        if isinstance(error.__cause__, BrokenPipeError):
            raise error.__cause__ from None
        _complain(error)
        return error.exit_status


def parse(name: str, words: Sequence[str]) -> argparse.Namespace:
    command = import_module(f"infsynth.cli.{name}")
    parser = argparse.ArgumentParser(f"infsynth {name}", description=command.__doc__, allow_abbrev=False)
    command.configure(parser)
    return parser.parse_intermixed_args(words)


def _complain(error: Error) -> None:
    located = ": error: " in str(error).partition("\n")[0]
    lines = [*getattr(error, "__notes__", ()), str(error) if located else f"infsynth: error: {error}"]
    with suppress(OSError):
        sys.stdout.flush()
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def _overview(words: Sequence[str]) -> NoReturn:
    from infsynth import __version__

    parser = argparse.ArgumentParser(
        "infsynth",
        description="Reactive synthesis over infinite state, with checked verdicts.",
        epilog="`infsynth COMMAND --help` describes a command.",
    )
    parser.add_argument("--version", action="version", version=f"infsynth {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    if words and os.path.isfile(words[0]):
        parser.error(f"a command must come first, as in: infsynth solve {words[0]}")
    parser.parse_args(words)
    parser.print_help(sys.stderr)
    parser.exit(2)
