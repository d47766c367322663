"""Solve many files, each in a process of its own under the limits, and compare with the expected verdicts."""

from __future__ import annotations

import argparse
import hashlib
import os
import shlex
import shutil
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from frontends import EXTENSIONS
from infsynth import files
from infsynth.attempt import Smt
from infsynth.batch import report
from infsynth.batch.cactus import cactus
from infsynth.batch.executors import locally, on_cluster
from infsynth.batch.expected import Expectations, judge
from infsynth.batch.journal import Journal
from infsynth.batch.report import Entry
from infsynth.batch.runs import OURS, Record, Run, Tool, failure
from infsynth.choices import check_options
from infsynth.cli import flags
from infsynth.cli.console import Console
from infsynth.errors import UsageError

_OUTPUTS = (".csv", ".json", ".svg")
_BAR_WIDTH = 24


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", metavar="PATH", nargs="+", help="specifications, or folders to search for them")
    add("--expected", metavar="TABLE", help="expected verdicts (default: each expected.tsv beside or above a file)")
    add("--results", metavar="FILE", help="append each result there as it comes, and skip the runs already there")
    add("-o", "--output", metavar="OUT", action="append", default=[], help="write .csv, .json or .svg (cactus plot)")
    add("--plot", metavar="COLUMN[=LABEL]", action="append", default=[], help="also plot this time column of the table")
    add("--peer", metavar="NAME=COMMAND", action="append", default=[], help="also run this, with {file} and {format}")
    add("-j", "--jobs", metavar="N", type=flags.count, help="files at once (default: 1; on a cluster, all it takes)")
    add("--solve-jobs", metavar="N", type=flags.count, help="each solve's --jobs (default: 1 if files run at once)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("-q", "--quiet", action="store_true", help="list only wrong verdicts and failures")
    flags.add_limits(parser)
    parser.set_defaults(
        passed=[*flags.add_reading(parser), *flags.add_smt(parser, log=False), *flags.add_method(parser)]
    )


def run(arguments: argparse.Namespace) -> int:
    folders = _find(arguments.paths)
    expectations = Expectations(arguments.expected, list(folders))
    inputs = [*folders, *expectations.tables]
    tools = _tools(arguments)
    columns = _columns(arguments.plot, expectations, tools)
    if arguments.results:
        files.check_output(arguments.results, inputs)
        if os.path.realpath(arguments.results) in map(os.path.realpath, arguments.output):
            raise UsageError(f"{arguments.results} cannot be both --results and -o")
    for path in arguments.output:
        files.check_output(path, inputs, _OUTPUTS)

    runs = [Run(tool, file, _digest(file)) for file in folders for tool in tools]
    entries: list[Entry] = []
    with Console() as console, closing(_records(runs, arguments, console)) as records:
        for warning in expectations.warnings():
            console.warn(warning)
        console.show(_bar(entries, len(runs)))
        for record in records:
            label = expectations.label(record.file)
            entries.append(entry := Entry(record, folders[record.file], label, judge(record, label)))
            if not arguments.quiet or entry.judgement in ("wrong", "failed"):
                console.show("")
                print(entry.line(), flush=True)
            console.show(_bar(entries, len(runs)))

    order = {(run.file, run.tool.name): index for index, run in enumerate(runs)}
    entries.sort(key=lambda entry: order[entry.record.file, entry.record.tool])
    print(("" if arguments.quiet else "\n") + report.as_table(entries))
    for path in arguments.output:
        files.write_whole(path, _render(files.extension(path), entries, columns))
    faults = [entry for entry in entries if entry.record.tool == OURS and entry.judgement in ("wrong", "failed")]
    return 1 if faults else 0


def _find(paths: Sequence[str]) -> dict[str, str]:
    """Each file once, with the folder under which it is counted."""
    found: dict[str, tuple[str, str]] = {}
    for path in map(os.path.normpath, paths):
        if os.path.isdir(path):
            inside = sorted(str(file) for file in Path(path).rglob("*") if _is_specification(file))
            if not inside:
                raise UsageError(f"{path} has no specification ({', '.join(EXTENSIONS)})")
            for file in inside:
                found.setdefault(os.path.abspath(file), (file, path))
        elif os.path.isfile(path):
            found.setdefault(os.path.abspath(path), (path, os.path.dirname(path) or os.curdir))
        else:
            raise UsageError(f"there is no file or folder {path}")
    return dict(found.values())


def _is_specification(file: Path) -> bool:
    return file.suffix.lower() in EXTENSIONS and not file.name.startswith(".") and file.is_file()


def _digest(file: str) -> str:
    """Empty if the file cannot be read."""
    with suppress(OSError), open(file, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
    return ""


def _tools(arguments: argparse.Namespace) -> list[Tool]:
    if not arguments.scheduler:
        # A mistake is refused here once, not by each solve. A cluster may have what this machine lacks.
        Smt(arguments.smt).bridge()
        check_options(flags.options(arguments))
    words = []
    for action in arguments.passed:
        value, flag = getattr(arguments, action.dest), action.option_strings[-1]
        if value != action.default:
            words.append(flag if action.nargs == 0 else f"{flag}={','.join(value) if type(value) is list else value}")
    crowded = arguments.scheduler or (arguments.jobs or 1) > 1
    if jobs := arguments.solve_jobs or (1 if crowded else None):
        words.append(f"--jobs={jobs}")
    tools = [Tool(OURS, tuple(words), flags.limits(arguments))]
    for text in arguments.peer:
        name, _, command = text.partition("=")
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise UsageError(f"--peer {text}: {error}") from None
        if not name or not words or name in (tool.name for tool in tools):
            raise UsageError(f"--peer {text}: give a new name and a command, as in --peer 'other=other {{file}}'")
        if not arguments.scheduler and not shutil.which(words[0]):
            raise UsageError(f"--peer {name}: there is no program {words[0]}")
        tools.append(Tool(name, tuple(words), flags.limits(arguments)))
    return tools


def _records(runs: Sequence[Run], arguments: argparse.Namespace, console: Console) -> Generator[Record, None, None]:
    journal = Journal(arguments.results)
    pending = []
    for run in runs:
        if not run.digest:
            yield failure(run, "cannot read it")
        elif known := journal.find(run):
            yield replace(known, file=run.file)
        else:
            pending.append(run)
    if kept := sum(1 for run in runs if journal.find(run)):
        console.warn(f"{kept} of {len(runs)} results are taken from {arguments.results}")
    if pending:
        address, jobs = arguments.scheduler, arguments.jobs
        records = on_cluster(pending, address, jobs, console.warn) if address else locally(pending, jobs or 1)
        with closing(records):
            for record in records:
                journal.append(record)
                yield record


def _bar(entries: Sequence[Entry], total: int) -> str:
    judgements = [entry.judgement for entry in entries]
    filled = "#" * (_BAR_WIDTH * len(entries) // total)
    counts = ", ".join(f"{judgements.count(word)} {word}" for word in ("solved", "wrong", "failed"))
    return f"[{filled:.<{_BAR_WIDTH}}] {len(entries)}/{total}: {counts}"


def _columns(texts: Sequence[str], expectations: Expectations, tools: Sequence[Tool]) -> dict[str, list[float]]:
    """The further lines of the plot, by their labels."""
    columns: dict[str, list[float]] = {}
    for column, _, label in (text.partition("=") for text in texts):
        if (name := label or column) in (*columns, *(tool.name for tool in tools)):
            raise UsageError(f"--plot {column}: the plot has a line '{name}' already; give another, as in {column}=NEW")
        columns[name] = expectations.times(column)
    return columns


def _render(extension: str, entries: Sequence[Entry], columns: dict[str, list[float]]) -> str:
    if extension != ".svg":
        return report.as_csv(entries) if extension == ".csv" else report.as_json(entries)
    series: dict[str, list[float]] = {entry.record.tool: [] for entry in entries}
    for entry in entries:
        if entry.judgement == "solved":
            series[entry.record.tool].append(entry.record.seconds)
    return cactus(series | columns, len({entry.record.file for entry in entries}))
