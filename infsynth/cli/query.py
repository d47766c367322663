"""Answer an SMT-LIB script, or linear Horn clauses, through the back ends. Prints sat, unsat or unknown."""

from __future__ import annotations

import argparse
import json
import time
from typing import NamedTuple

from frontends.source import MAX_BYTES, Source, decode
from infsynth.cli import flags
from infsynth.cli.console import Console
from infsynth.errors import LimitError
from infsynth.files import read_bytes
from infsynth.messages import Warned
from infsynth.workers.pool import call
from infsynth.workers.worker import Send
from smtbridge import Bridge, Deadline, HornModel, Unknown
from smtbridge.smtlib import evidence
from smtbridge.smtlib.reading import Query, read
from smtbridge.smtlib.sexpr import ScriptError
from theories import build

_SHARE_OF_TIMEOUT = 0.98
"""The bridge stops just before the worker is killed, and so can say who gave no answer."""


class _Report(NamedTuple):
    answer: str
    kind: str | None = None
    model: list[str] | None = None
    reason: str = ""
    smt: dict[str, dict[str, int]] = {}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.smt2", help="as --smt-log or CHC-COMP writes it, or - for standard input")
    parser.add_argument("--model", action="store_true", help="also print the model, or other evidence for the answer")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    parser.add_argument("-v", "--verbose", action="store_true", help="tell which back end is asked, and why")
    flags.add_limits(parser)
    flags.add_smt(parser)


def run(arguments: argparse.Namespace) -> int:
    started = time.monotonic()
    deadline = Deadline(arguments.timeout and arguments.timeout * _SHARE_OF_TIMEOUT)
    try:
        data = read_bytes(arguments.file, MAX_BYTES + 1, arguments.timeout)
        with Console() as console:
            report = call(lambda send: _job(arguments, data, deadline, send), flags.limits(arguments), console.listen)
    except LimitError as error:
        report = _Report("unknown", reason=str(error))
    if arguments.json:
        print(json.dumps({**report._asdict(), "seconds": round(time.monotonic() - started, 4)}))
    else:
        print(report.answer, *([f"; {report.reason}"] if report.reason else report.model or ()), sep="\n")
    return LimitError.exit_status if report.answer == "unknown" else 0


def _job(arguments: argparse.Namespace, data: bytes, deadline: Deadline, send: Send) -> _Report:
    name = "<stdin>" if arguments.file == "-" else arguments.file
    source = Source(name, decode(name, data))
    tell = (lambda why: send(Warned(why))) if arguments.verbose else None
    bridge = Bridge(arguments.smt, deadline=deadline, log_dir=arguments.smt_log, report=tell)
    kind = None
    try:
        query = read(source.text, bridge.qe)
        kind = query.kind
        satisfiable, lines = _answer(bridge, query)
    except ScriptError as error:
        raise source.error(error.offset, str(error)) from None
    except Unknown as error:
        return _Report("unknown", kind, reason=str(error), smt=bridge.counts)
    wanted = arguments.model or query.wants_model
    return _Report("sat" if satisfiable else "unsat", kind, lines if wanted else None, smt=bridge.counts)


def _answer(bridge: Bridge, query: Query) -> tuple[bool, list[str]]:
    """Whether the script is satisfiable, and the evidence."""
    result = getattr(bridge, query.kind)(*query.arguments)
    if query.kind == "chc":
        if isinstance(result, HornModel):
            return True, evidence.solution(query.relations, result)
        return False, evidence.derivation(query.arguments[0], result)
    if query.kind == "qe":
        return bridge.sat(result) is not None, [evidence.formula(result)]
    if query.kind == "enumerate":
        return bool(result), [evidence.row(values) for values in result]
    if query.kind == "interpolate":
        if result is not None:
            return False, [evidence.formula(interpolant) for interpolant in result]
        result = bridge.sat(build.conj(query.arguments[0]))
    return (False, []) if result is None else (True, evidence.model(query.constants, result))
