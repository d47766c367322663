"""A cactus plot as SVG: for each tool, how many files it solves within a given time each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from infsynth.batch.report import printable

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 720, 70, 696, 16, 376
_LEGEND_TOP, _LEGEND_STEP = 440, 20
_SHORTEST = 0.01
# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("none", "7 3", "2 3")


class _Axes:
    def __init__(self, files: int, times: Sequence[float]) -> None:
        self.files = max(files, 1)
        self.low = math.floor(math.log10(max(min(times, default=0.1), _SHORTEST)))
        self.high = max(math.ceil(math.log10(max(max(times, default=1), _SHORTEST))), self.low + 1)

    def x(self, solved: int) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * solved / self.files, 1)

    def y(self, seconds: float) -> float:
        height = (math.log10(max(seconds, _SHORTEST)) - self.low) / (self.high - self.low)
        return round(_BOTTOM - (_BOTTOM - _TOP) * height, 1)

    def draw(self) -> Iterator[str]:
        for power in range(self.low, self.high + 1):
            y = self.y(10**power)
            yield f'<path d="M{_LEFT} {y}H{_RIGHT}" stroke="#ddd"/>'
            yield _text(_LEFT - 8, y + 4, f"{10**power:g}", "end")
        step = next(k * 10**power for power in range(12) for k in (1, 2, 5) if self.files <= 10 * k * 10**power)
        for solved in range(0, self.files + 1, step):
            yield f'<path d="M{self.x(solved)} {_TOP}V{_BOTTOM}" stroke="#eee"/>'
            yield _text(self.x(solved), _BOTTOM + 18, str(solved))
        yield f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="#444"/>'
        yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, f"files solved, of {self.files}")
        yield f'<g transform="translate(20 {(_TOP + _BOTTOM) / 2}) rotate(-90)">{_text(0, 0, "seconds per file")}</g>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="#222">{escape(printable(text))}</text>'


def cactus(series: Mapping[str, Sequence[float]], files: int) -> str:
    """`series` has, for each tool, the seconds of each file that it solved."""
    axes = _Axes(files, [seconds for times in series.values() for seconds in times])
    height = _LEGEND_TOP + _LEGEND_STEP * len(series)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" viewBox="0 0 {_WIDTH} {height}"'
        ' font-family="sans-serif" font-size="13">',
        f'<rect width="{_WIDTH}" height="{height}" fill="white"/>',
        *axes.draw(),
    ]
    for index, (name, times) in enumerate(series.items()):
        colour = _COLOURS[index % len(_COLOURS)]
        stroke = f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{_DASHES[index % len(_DASHES)]}"'
        points = [(axes.x(solved), axes.y(seconds)) for solved, seconds in enumerate(sorted(times), 1)]
        if points:
            parts.append(f'<polyline points="{" ".join(f"{x},{y}" for x, y in points)}" {stroke}/>')
            parts.append(f'<circle cx="{points[-1][0]}" cy="{points[-1][1]}" r="3.5" fill="{colour}"/>')
        y = _LEGEND_TOP + _LEGEND_STEP * index
        parts.append(f'<path d="M{_LEFT} {y}h32" {stroke}/>')
        parts.append(_text(_LEFT + 40, y + 4, f"{name}: {len(times)} solved", "start"))
    return "\n".join([*parts, "</svg>\n"])
