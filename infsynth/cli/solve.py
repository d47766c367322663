"""Decide a specification. Prints REALIZABLE, UNREALIZABLE or UNKNOWN, and then a summary."""

from __future__ import annotations

import argparse

from infsynth import files
from infsynth.attempt import Solver, Task, extensions
from infsynth.cli import flags
from infsynth.cli.console import Console
from infsynth.errors import LimitError
from infsynth.race import Answer, race

UNKNOWN_STATUS = LimitError.exit_status


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    add_reporting(parser)
    parser.add_argument("-j", "--jobs", metavar="N", type=flags.count, help="workers that race (default: up to 2)")
    flags.add_limits(parser)
    flags.add_smt(parser)
    flags.add_method(parser)


def add_reporting(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        action="append",
        default=[],
        help="write the strategy as .json (certificate), .hoa, .dot, .py, .c, .smv or .svg; may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")
    parser.add_argument("-v", "--verbose", action="store_true", help="tell what each round learns")


def run(arguments: argparse.Namespace) -> int:
    answer = decide(arguments)
    return conclude(arguments, answer, answer.verdict, summary(answer, arguments))


def decide(
    arguments: argparse.Namespace,
    *,
    solver: Solver | None = None,
    also_read: tuple[str, ...] = (),
    also_write: tuple[str, ...] = (),
) -> Answer:
    for path in arguments.output:
        files.check_output(path, (arguments.spec, *also_read), extensions())
    formats = tuple(dict.fromkeys((*map(files.extension, arguments.output), *also_write)))
    try:
        read = flags.reader(arguments)
    except LimitError as error:
        return Answer(reason=str(error))
    task = Task(read, flags.options(arguments), flags.smt(arguments), arguments.check, formats, solver)
    with Console(arguments.verbose) as console:
        return race(task, flags.limits(arguments), arguments.jobs, console)


def conclude(arguments: argparse.Namespace, answer: Answer, verdict: str, lines: list[str]) -> int:
    """Write the files, then print. The verdict is printed even if a file cannot be written."""
    written: list[str] = []
    try:
        for path in arguments.output:
            if (text := answer.texts.get(files.extension(path))) is not None:
                files.write_whole(path, text)
                written.append(path)
    finally:
        report = [verdict.upper(), *lines, *(f"wrote {path}" for path in written)]
        print(_json(arguments, answer, verdict, written) if arguments.json else "\n".join(report), flush=True)
    if answer.unwritten:
        missing = ", ".join(path for path in arguments.output if path not in written)
        answer.unwritten.args = (f"cannot write {missing}: {answer.unwritten}",)
        raise answer.unwritten
    return UNKNOWN_STATUS if verdict == "unknown" else 0


def _json(arguments: argparse.Namespace, answer: Answer, verdict: str, written: list[str]) -> str:
    import json

    report = {
        "verdict": verdict,
        "checked": answer.checked,
        **answer.statistics(),
        "reason": answer.reason,
        "trying": answer.trying,
        "advice": _advice(answer, arguments) if verdict == "unknown" else [],
        "explanation": answer.explanation,
        "warnings": answer.warnings,
        "written": written,
    }
    return json.dumps(report)


def summary(answer: Answer, arguments: argparse.Namespace) -> list[str]:
    if answer.verdict == "unknown":
        doings = [f"was at: {doing}" for doing in answer.trying]
        return [f"reason: {answer.reason}", *doings, *(f"try: {step}" for step in _advice(answer, arguments))]
    strategy = "controller" if answer.verdict == "realizable" else "counterstrategy"
    progress = answer.status.progress
    effort = f"{_plural(progress.round, 'round')}, {_plural(progress.predicates, 'predicate')}, {answer.seconds:.2f} s"
    return [f"{strategy} {'checked' if answer.checked else 'NOT checked'}; {effort}", *answer.explanation]


def _plural(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _advice(answer: Answer, arguments: argparse.Namespace) -> list[str]:
    options = flags.options(arguments)
    restrictions = {
        "--engine ltl": options.engine == "ltl",
        f"--side {options.side}": options.side != "both",
        "--lazy": options.lazy,
        "--only-safety": options.only_safety,
        "--rounds": options.max_rounds is not None,
        "--without": bool(options.without),
        "--no-reduce": not options.reduce,
    }
    advice = []
    if "time limit" in answer.reason:
        advice.append("a longer --timeout")
    if "memory" in answer.reason:
        advice.append("a larger --memory, or --jobs 1 to give one worker all of it")
    if used := [flag for flag, given in restrictions.items() if given]:
        advice.append(f"leaving out {', '.join(used)}")
    elif answer.status.phase == "solve" and "side" in arguments:
        advice.append("--side base if you expect a controller, --side dual if you expect none")
    if answer.status.phase == "check":
        advice.append("another back end for the check, such as --smt cvc5")
    if answer.status.phase == "solve":
        advice.append("-v, to see whether the same bound is being learnt over and over")
    return advice
