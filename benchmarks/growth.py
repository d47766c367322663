"""Time the families of `requirements.py` at growing sizes. Prints a table, and draws it as SVG.

Each time is that of a whole `infsynth solve` with its default flags, for the slower of a family's two forms. A family
stops at the first size that is not solved.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from benchmarks import requirements

SIZES = (4, 8, 16, 32, 64, 100)
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 590, 20, 380
_FASTEST, _SLOWEST = 0.1, 100
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777")


def seconds(name: str, size: int, *, bad: bool, seed: int | None, limit: float) -> float | None:
    """None if it is not solved and checked. A wrong verdict ends the run."""
    extension, text = requirements.write(name, size, bad, seed)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"{name}.{extension}")).write_text(text)
        flags = ["--json", "--timeout", str(limit), "--memory", "4000"]
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "infsynth", "solve", str(path), *flags], capture_output=True, check=False
        )
        taken, answer = time.perf_counter() - began, json.loads(done.stdout)
    if answer["verdict"] == ("realizable" if bad else "unrealizable"):
        raise SystemExit(f"{name} at {size} is wrongly {answer['verdict']}")
    return taken if answer["checked"] else None


def curve(name: str, sizes: Sequence[int], seed: int | None, limit: float) -> dict[int, float]:
    found: dict[int, float] = {}
    for size in sizes:
        for bad in (False, True):
            if (taken := seconds(name, size, bad=bad, seed=seed, limit=limit)) is None:
                return {done: x for done, x in found.items() if done != size}
            found[size] = max(found.get(size, 0), taken)
    return found


def plot(curves: Mapping[str, Mapping[int, float]], sizes: Sequence[int]) -> str:
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="720" height="430" font-family="sans-serif" font-size="13">'
    return "\n".join([head, '<rect width="720" height="430" fill="white"/>', *_drawn(curves, sizes), "</svg>\n"])


def _drawn(curves: Mapping[str, Mapping[int, float]], sizes: Sequence[int]) -> Iterator[str]:
    """Both axes are logarithmic, so a polynomial is a straight line."""

    def x(size: int) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * math.log(size / sizes[0]) / (math.log(sizes[-1] / sizes[0]) or 1), 1)

    def y(taken: float) -> float:
        height = math.log(max(taken, _FASTEST) / _FASTEST) / math.log(_SLOWEST / _FASTEST)
        return round(_BOTTOM - (_BOTTOM - _TOP) * height, 1)

    for taken in (0.1, 1, 10, 100):
        yield f'<path d="M{_LEFT} {y(taken)}H{_RIGHT}" stroke="#ddd"/>'
        yield f'<text x="{_LEFT - 8}" y="{y(taken) + 4}" text-anchor="end">{taken:g} s</text>'
    for size in sizes:
        yield f'<path d="M{x(size)} {_TOP}V{_BOTTOM}" stroke="#eee"/>'
        yield f'<text x="{x(size)}" y="{_BOTTOM + 18}" text-anchor="middle">{size}</text>'
    yield f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_BOTTOM + 40}" text-anchor="middle">size of the family</text>'
    for index, (name, own) in enumerate(curves.items()):
        stroke = f'fill="none" stroke="{_COLOURS[index % len(_COLOURS)]}" stroke-width="2"'
        yield f'<polyline points="{" ".join(f"{x(size)},{y(taken)}" for size, taken in own.items())}" {stroke}/>'
        yield f'<path d="M{_RIGHT + 20} {_TOP + 20 * index}h24" {stroke}/>'
        yield f'<text x="{_RIGHT + 50}" y="{_TOP + 20 * index + 4}">{name}</text>'


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the SVG file to write")
    parser.add_argument("--families", nargs="+", choices=list(requirements.FAMILIES), default=requirements.FAMILIES)
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, metavar="N")
    parser.add_argument("--scramble", type=int, metavar="SEED", help="rename and shuffle")
    parser.add_argument("--timeout", type=float, default=60, metavar="S")
    given = parser.parse_args(arguments)
    sizes, curves = sorted(given.sizes), {}
    print(f"| Family | {' | '.join(map(str, sizes))} |\n|---{'|---' * len(sizes)}|")
    for name in given.families:
        own = curves[name] = curve(name, sizes, given.scramble, given.timeout)
        print(f"| `{name}` | {' | '.join(f'{own[x]:.1f}' if x in own else 'unsolved' for x in sizes)} |", flush=True)
    given.output.write_text(plot(curves, sizes))


if __name__ == "__main__":
    main()
