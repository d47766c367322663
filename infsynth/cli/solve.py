"""Decide a specification. Prints REALIZABLE, UNREALIZABLE or UNKNOWN, and then a summary."""

from __future__ import annotations

import argparse

from infsynth import files
from infsynth.attempt import CERTIFICATE, Solver, Task, extensions
from infsynth.cli import flags
from infsynth.cli.console import Console
from infsynth.errors import LimitError
from infsynth.messages import Depth
from infsynth.race import Answer, race

UNKNOWN_STATUS = LimitError.exit_status


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_specification(parser)
    _add_output(parser)
    flags.add_search(parser)


def add_reporting(parser: argparse.ArgumentParser) -> None:
    _add_output(parser)
    flags.add_reporting(parser)


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        action="append",
        default=[],
        help="write the strategy as .json (certificate), .hoa, .dot, .py, .c, .smv or .svg; may be repeated",
    )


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
        files.check_output(path, (*flags.sources(arguments), *also_read), extensions())
    formats = tuple(dict.fromkeys((*map(files.extension, arguments.output), *also_write)))
    return run_task(arguments, formats=formats, solver=solver)


def run_task(
    arguments: argparse.Namespace,
    *,
    formats: tuple[str, ...] = (),
    solver: Solver | None = None,
    depth: Depth = "brief",
    drawn: tuple[str, ...] = (),
) -> Answer:
    try:
        read = flags.parsing(arguments)
    except LimitError as error:
        return Answer(reason=str(error))
    hints, honest = tuple(getattr(arguments, "hint", ())), getattr(arguments, "honest", False)
    options, smt = flags.options(arguments), flags.smt(arguments)
    task = Task(read, options, smt, arguments.check, formats, solver, hints, honest, depth, drawn)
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
        **answer.facts,
        **answer.statistics(),
        "reason": answer.reason,
        "trying": answer.trying,
        "difficulty": answer.difficulty,
        "advice": _advice(answer, arguments) if verdict == "unknown" else [],
        "explanation": answer.explanation,
        "warnings": answer.warnings,
        "written": written,
    }
    return json.dumps(report)


def summary(answer: Answer, arguments: argparse.Namespace) -> list[str]:
    if answer.verdict == "unknown":
        doings = [f"was at: {doing}" for doing in answer.trying]
        advice = [f"try: {step}" for step in _advice(answer, arguments)]
        return [f"reason: {answer.reason}", *doings, *answer.difficulty, *advice]
    strategy = "controller" if answer.verdict == "realizable" else "counterstrategy"
    progress = answer.status.progress
    effort = f"{_plural(progress.round, 'round')}, {_plural(progress.predicates, 'predicate')}, {answer.seconds:.2f} s"
    lines = [f"{strategy} {'checked' if answer.checked else 'NOT checked'}; {effort}", *answer.explanation]
    if answer.dishonest_only and CERTIFICATE in answer.texts:
        lines.append(
            "The certificate shows only that no controller is honest. Check it with `infsynth check --honest`."
        )
    return lines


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
    advice: list[str] = []
    if "needs Spot" in answer.reason:
        return advice
    if "time limit" in answer.reason:
        advice.append("a longer --timeout")
    if "memory limit" in answer.reason or "of memory" in answer.reason:
        advice.append("a larger --memory, or --jobs 1 to give one worker all of it")
    if used := [flag for flag, given in restrictions.items() if given]:
        advice.append(f"leaving out {', '.join(used)}")
    if answer.status.phase == "solve" and "hint" in arguments:
        advice.append("--hint FORMULA, with the condition that you would test in a controller, or a known invariant")
    if answer.status.phase == "check":
        advice.append("another back end for the check, such as --smt check=cvc5")
    if answer.status.phase == "solve" and not (arguments.verbose or answer.difficulty):
        advice.append("-v, to see what is being learnt")
    return advice
