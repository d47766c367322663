"""The flags that commands share, and what they mean."""

from __future__ import annotations

import argparse
import math
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from cegar.options import REFINEMENTS, Options
from infsynth.attempt import Parser, Reader, Smt
from infsynth.choices import ENGINES, SIDES
from infsynth.files import read_bytes
from infsynth.messages import Warned
from infsynth.workers.pool import Limits

if TYPE_CHECKING:
    from frontends import Parsed
    from infsynth.workers.worker import Send
    from smtbridge import Bridge


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")


def natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")
    return int(text)


def count(text: str) -> int:
    if not natural(text):
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def add_specification(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="the specification, or - for standard input")
    add_reading(parser)
    parser.add_argument("--tlsf", metavar="FILE", help="take the objective from this TLSF file")


def sources(arguments: argparse.Namespace) -> list[str]:
    """The files that the specification is read from."""
    return [arguments.spec, *filter(None, [arguments.tlsf])]


def add_reading(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("reading").add_argument
    return [
        add("--format", metavar="F", help="prog, rpg, tslmt, issy, llissy, lustre or tlsf (default: by extension)"),
        add("--node", metavar="NAME", help="the node of a Lustre file whose contract is meant"),
        add("--strict", action="store_true", help="treat warnings about the specification as errors"),
    ]


def add_limits(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("limits").add_argument
    add("--timeout", metavar="S", type=positive, help="give up after this many seconds of wall-clock time")
    add("--memory", metavar="MB", type=positive, help="give up above this much resident memory, over all workers")


def add_smt(parser: argparse.ArgumentParser, *, log: bool = True) -> list[argparse.Action]:
    add = parser.add_argument_group("SMT").add_argument
    backends = add("--smt", metavar="B", default="auto", help="auto, z3, cvc5, yices, smtlib:COMMAND, or QUERY=B,...")
    if log:
        add("--smt-log", metavar="DIR", type=Path, help="write each query there as an SMT-LIB script")
    return [backends]


def add_method(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """One flag for each field of `Options`, under the field's name, `--no-check` and `--honest`."""
    add = parser.add_argument_group("method").add_argument
    return [
        add("--no-check", dest="check", action="store_false", help="do not check the strategy before the verdict"),
        add("--honest", action="store_true", help="ask for a controller that does not defeat an assumption"),
        add("--engine", choices=ENGINES, help="auto (default) takes symbolic, and smt for safety where it suits"),
        add("--side", choices=SIDES, help="base seeks a controller, dual a counterstrategy"),
        add("--theory", metavar="NAME", help="lia, lra or a plug-in (default: by the variables' sorts)"),
        add("--no-reduce", dest="reduce", action="store_false", help="do not simplify the problem first"),
        add("--lazy", action="store_true", help="use only the ranks that counterexamples teach"),
        add("--only-safety", action="store_true", help="use no ranks at all"),
        add("--rounds", dest="max_rounds", metavar="N", type=count, help="give up after N rounds"),
        add(
            "--without", metavar="NAME,...", type=_names, action="extend", help=f"switch off: {', '.join(REFINEMENTS)}"
        ),
        add("--variant", type=natural, choices=(0, 1), help="1 refines at once, and by counterexamples first"),
        add("--synthesiser", metavar="NAME", help="for the LTL engine: spot (default), strix, semml or ltlsynt"),
        add("--no-binary-encoding", dest="binary_encoding", action="store_false", help="a proposition per predicate"),
        add("--finite", action="store_true", help="one-shot synthesis, for problems whose types are all finite"),
    ]


def add_reporting(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")
    parser.add_argument("-v", "--verbose", action="store_true", help="tell what each round learns, and when")


def add_search(parser: argparse.ArgumentParser) -> None:
    """What `solve` and `explain` share, beyond the specification."""
    add_reporting(parser)
    add = parser.add_argument
    add("-j", "--jobs", metavar="N", type=count, help="workers that race (default: up to 2)")
    add("--hint", metavar="FORMULA", action="append", default=[], help="a condition to use as a predicate; repeatable")
    add_limits(parser)
    add_smt(parser)
    add_method(parser)


def options(arguments: argparse.Namespace) -> Options:
    given = {field.name: getattr(arguments, field.name, None) for field in fields(Options)}
    given["without"] = frozenset(given["without"] or ())
    return Options(**{name: value for name, value in given.items() if value is not None})


def limits(arguments: argparse.Namespace) -> Limits:
    return Limits(arguments.timeout, arguments.memory)


def smt(arguments: argparse.Namespace) -> Smt:
    return Smt(arguments.smt, arguments.smt_log)


def reader(arguments: argparse.Namespace, *, need_objective: bool = True) -> Reader:
    parse = parsing(arguments, need_objective=need_objective)
    return lambda bridge, send: parse(bridge, send).problem


def parsing(arguments: argparse.Namespace, *, need_objective: bool = True) -> Parser:
    """Take the specification's bytes now, since a pipe can be read only once. Workers parse them."""
    from frontends import read_text, with_tlsf
    from frontends.source import MAX_BYTES, decode

    name = "<stdin>" if arguments.spec == "-" else arguments.spec
    data = read_bytes(arguments.spec, MAX_BYTES + 1, arguments.timeout)
    objective = None if arguments.tlsf is None else read_bytes(arguments.tlsf, MAX_BYTES + 1, arguments.timeout)

    def read(bridge: Bridge, send: Send) -> Parsed:
        text = decode(name, data)
        parsed = read_text(
            text,
            name=name,
            format=arguments.format,
            strict=arguments.strict,
            bridge=bridge,
            need_objective=need_objective and objective is None,
            node=arguments.node,
        )
        if objective is not None:
            parsed = with_tlsf(parsed, decode(arguments.tlsf, objective), name=arguments.tlsf, strict=arguments.strict)
        for warning in parsed.warnings:
            send(Warned(str(warning)))
        return parsed

    return read
