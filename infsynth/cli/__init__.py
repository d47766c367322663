"""The command line. Each command is a module here with `configure(parser)` and `run(arguments) -> exit status`."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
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
    sys.set_int_max_str_digits(0)
    _mend_streams()
    sys.unraisablehook = _unraisable
    words = sys.argv[1:]
    if words and words[0] in _COMMANDS:
        # Until there is something to clear away, a signal may as well end us. `run` reports a failure to import.
        with suppress(Exception):
            import_module(f"infsynth.cli.{words[0]}")
    try:
        _handle_signals(_unwind)
        try:
            status = run(words)
        finally:
            _handle_signals(signal.SIG_DFL)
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


def _handle_signals(handler: Callable[[int, object], None] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handler)


def _unraisable(report: sys.UnraisableHookArgs) -> None:
    """Python drops an exception that is raised in a finaliser, and the signal with it."""
    if isinstance(report.exc_value, _Signalled):
        _die_of(report.exc_value.args[0])
    sys.__unraisablehook__(report)


def _unwind(number: int, _: object) -> NoReturn:
    """A second signal ends us at once."""
    _handle_signals(signal.SIG_DFL)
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
        cause: BaseException | None = error
        while cause := cause and cause.__cause__:
            if isinstance(cause, _Signalled):  # Python wraps what is raised while a class is being made.
                raise cause from None
        _complain(error)
        return error.exit_status


def parse(name: str, words: Sequence[str]) -> argparse.Namespace:
    command = import_module(f"infsynth.cli.{name}")
    # Left to find the width itself, argparse imports shutil and three compressors.
    formatter = partial(argparse.HelpFormatter, width=_columns() - 2)
    parser = argparse.ArgumentParser(
        f"infsynth {name}", description=command.__doc__, formatter_class=formatter, allow_abbrev=False
    )
    command.configure(parser)
    return parser.parse_intermixed_args(words)


def _columns() -> int:
    if (given := os.environ.get("COLUMNS", "")).isdecimal() and int(given):
        return int(given)
    with suppress(OSError):
        return os.get_terminal_size(1).columns or 80
    return 80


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
