"""Harvest the hard SMT queries of some specifications and measure every back end on them, or compare Horn solvers.

python -m benchmarks.queries harvest QUERIES SPEC...
python -m benchmarks.queries measure QUERIES
python -m benchmarks.queries horn PROBLEMS TABLE
"""

from __future__ import annotations

import argparse
import csv
import gc
import json
import math
import resource
import subprocess
import sys
import time
from collections import defaultdict
from itertools import product
from pathlib import Path
from random import Random

from cegar.options import Options
from cegar.solve import solve
from frontends import read_text
from infsynth.errors import Error
from infsynth.workers.pool import Limits, call
from smtbridge import Bridge, Deadline, Unknown, registry
from smtbridge.errors import TooMany
from smtbridge.smtlib.reading import Query, read
from theories.syntax import TRUE
from witness.checker import check

_HARD_SECONDS = 0.1
_MEGABYTES = 4000


def harvest(spec: Path, into: Path, smt: str, seconds: float, lazy: bool) -> None:
    """Solve and check, and log what takes long. A lazy run asks for interpolants and Horn clauses."""

    def job(_: object) -> None:
        bridge = Bridge(smt, deadline=Deadline(seconds), log_dir=into, log_slower_than=_HARD_SECONDS)
        if spec.suffix == ".smt2":
            cost(bridge, read(spec.read_text(), bridge.qe), False, seconds)
            return
        problem = read_text(spec.read_text(), name=str(spec), bridge=bridge).problem
        if strategy := solve(problem, Options(lazy=lazy), bridge).strategy:
            check(problem, strategy, bridge)

    try:
        call(job, Limits(4 * seconds, _MEGABYTES))
    except Error as error:
        print(f"{spec.name}: {error}")
    print(into.name, len(list(into.glob("*.smt2"))), flush=True)


def cost(bridge: Bridge, query: Query, checking: bool, seconds: float) -> float | None:
    """CPU seconds, or None without an answer."""
    gc.collect()
    limited = bridge.limited(seconds)
    start = time.process_time()
    try:
        getattr(limited.checking() if checking else limited, query.kind)(*query.arguments)
    except TooMany:
        pass
    except Unknown:
        return None
    return time.process_time() - start


def costs(paths: list[Path], smt: str, seconds: float) -> list[float | None]:
    """The queries of one run share a bridge, as they did then. Loading the solvers is not counted."""
    for name in filter(registry.installed, registry.SHIPPED):
        Bridge(name).sat(TRUE)
    bridge = Bridge(smt)
    return [cost(bridge, read(x.read_text(), Bridge().qe), _kind(x) == "check", seconds) for x in paths]


def measure(folder: Path, back_ends: list[str], seconds: float, most: int) -> None:
    """Results are kept in the folder, in a file for each back end. Delete one to measure it again."""
    runs = [sorted(run.glob("*.smt2")) for run in sorted(folder.iterdir()) if run.is_dir()]
    runs = [sorted(Random(0).sample(paths, min(most, len(paths)))) for paths in runs if paths]
    times: dict[str, dict[str, float | None]] = {}
    for smt in back_ends:
        store = folder / f"{smt.replace('/', '_')}.json"
        times[smt] = known = json.loads(store.read_text()) if store.exists() else {}
        for paths in runs:
            if any(_key(path) not in known for path in paths):
                known.update(zip(map(_key, paths), costs(paths, smt, seconds), strict=True))
                store.write_text(json.dumps(known))
    rows: dict[str, list[str]] = defaultdict(list)
    for path in (path for paths in runs for path in paths):
        mixed = any(word in path.read_text() for word in ("(to_int ", "(to_real "))
        rows[f"`{_kind(path)}`{', mixed' if mixed else ''}"].append(_key(path))
    every = [key for keys in rows.values() for key in keys]
    totals = {"all but `chc`": [key for key in every if _kind(Path(key)) != "chc"], "all": every}
    _print({**dict(sorted(rows.items())), **totals}, times, seconds)


def _print(rows: dict[str, list[str]], times: dict[str, dict[str, float | None]], seconds: float) -> None:
    singles = [column for smt, column in times.items() if smt != "auto"]
    best = {key: min((t for x in singles if (t := x[key]) is not None), default=None) for key in rows["all"]}
    columns = {**{f"`{smt}`": column for smt, column in times.items()}, "best for each": best}
    print("| query | count |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 2) + "|")
    for title, keys in rows.items():
        print(
            f"| {title} | {len(keys)} |",
            " | ".join(_total([x[k] for k in keys], seconds) for x in columns.values()),
            "|",
        )


def _total(times: list[float | None], seconds: float) -> str:
    """A query without an answer counts as the whole limit."""
    missing = times.count(None)
    return f"{sum(filter(None, times)) + missing * seconds:.2f}" + (f" ({missing})" if missing else "")


def horn(folder: Path, table: Path, seconds: float) -> None:
    """The table's columns are `file`, whose part after a colon is a path in the folder, and `expected`.

    Results are kept as those of `measure` are.
    """
    with table.open() as rows:
        expected = {row["file"].rpartition(":")[2]: row["expected"] for row in csv.DictReader(rows, delimiter="\t")}
    commands = {"z3": [str(Path(sys.executable).with_name("z3"))], "query": [sys.executable, "-m", "infsynth", "query"]}
    print("| solver | `sat` | `unsat` | wrong | no answer |\n|---|---|---|---|---|")
    for name, command in commands.items():
        store = folder / f"{name}.json"
        known = json.loads(store.read_text()) if store.exists() else {}
        for file in (file for file in expected if file not in known):
            known[file] = _run([*command, str(folder / file)], seconds)
            store.write_text(json.dumps(known))
        answers = [(known[file][0], right) for file, right in expected.items()]
        counts = [answers.count((word, word)) for word in ("sat", "unsat")]
        counts.append(answers.count(("sat", "unsat")) + answers.count(("unsat", "sat")))
        print(f"| `{name}` |", " | ".join(map(str, [*counts, len(answers) - sum(counts)])), "|")


def _run(command: list[str], seconds: float) -> tuple[str, float]:
    """The first line, if it came within so many CPU seconds of all its processes, and the seconds."""
    limit = math.ceil(seconds)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit, limit)),
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    spent = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return done.stdout.partition("\n")[0] if spent <= seconds else "", spent


def _kind(path: Path) -> str:
    return path.stem.rpartition("-")[2]


def _key(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("harvest", "measure", "horn"))
    parser.add_argument("folder", metavar="QUERIES", type=Path)
    parser.add_argument("specs", metavar="SPEC", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="for each specification or query (default: 10)")
    parser.add_argument("--lazy", action="store_true", help="harvest from runs with that flag")
    parser.add_argument("--most", type=int, default=6, help="queries to measure from each specification (default: 6)")
    parser.add_argument("--smt", action="append", help="a back end (default: z3 to harvest, all to measure)")
    arguments = parser.parse_intermixed_args()
    if arguments.action == "harvest":
        for spec, smt in product(arguments.specs, arguments.smt or ["z3"]):
            if not (into := arguments.folder / f"{spec.name}-{smt}{'-lazy' if arguments.lazy else ''}").exists():
                harvest(spec, into, smt, arguments.seconds, arguments.lazy)
    elif arguments.action == "horn":
        (table,) = arguments.specs
        horn(arguments.folder, table, arguments.seconds)
    else:
        back_ends = arguments.smt or [*filter(registry.installed, registry.SHIPPED), "auto"]
        measure(arguments.folder, back_ends, arguments.seconds, arguments.most)


if __name__ == "__main__":
    main()
