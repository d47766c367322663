"""A play as a timing diagram in SVG: a lane for each Boolean, a plot for each number, and a band for names."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from games.text.xml import content
from theories.syntax import Sort, Value
from witness.playing.signals import Signal, brief

_COLOURS = {"input": "#b45309", "location": "#475569", "output": "#047857", "state": "#1d4ed8"}
_HEADINGS = {"input": "inputs", "location": "", "output": "outputs", "state": "state"}
_HEIGHTS = {Sort.BOOL: 14, None: 16, Sort.INT: 32, Sort.REAL: 32}
_RED, _GREY = "#dc2626", "#64748b"
_CHARACTER, _SMALL, _LINE = 7.3, 6.1, 16
_PLOT, _WIDEST_STEP, _NARROWEST_STEP, _WIDEST_PLOT = 840, 72, 4, 4000
_LONGEST_NAME, _MOST_NOTES = 32, 8


def _text(x: float, y: float, text: str, colour: str, anchor: str = "start", size: int = 12) -> str:
    style = f'fill="{colour}" text-anchor="{anchor}" font-size="{size}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{content(text)}</text>'


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "\N{HORIZONTAL ELLIPSIS}" if length > 2 else ""


def _runs(row: Signal) -> Iterator[tuple[int, int, Value | str]]:
    """The stretches in which the value stays: start, end and value."""
    start = 0
    for value, alike in itertools.groupby(row.values):
        yield start, (start := start + sum(1 for _ in alike)), value


class _Canvas:
    def __init__(self, rows: Sequence[Signal]) -> None:
        self.count = max([1, *(len(row.values) for row in rows)])
        self._left = 24 + _CHARACTER * max([6, *(min(len(row.name), _LONGEST_NAME) for row in rows)])
        self._step = min(max(_PLOT / self.count, _NARROWEST_STEP), _WIDEST_STEP, _WIDEST_PLOT / self.count)
        self.width = max(round(self.x(self.count)) + 84, 520)

    def x(self, index: float) -> float:
        return self._left + self._step * index

    def lane(self, row: Signal, top: float) -> Iterator[str]:
        height, colour = _HEIGHTS[row.sort], _COLOURS[row.role]
        yield _text(self._left - 10, top + height / 2 + 4, _cut(row.name, _LONGEST_NAME), colour, "end")
        if row.values:
            yield from (self._band if row.sort is None else self._plot)(row, top, height, colour)

    def _band(self, row: Signal, top: float, height: int, colour: str) -> Iterator[str]:
        for start, end, value in _runs(row):
            left, size = self.x(start), self._step * (end - start)
            yield (
                f'<rect x="{left:.1f}" y="{top}" width="{size:.1f}" height="{height}" rx="4" fill="{colour}" '
                f'fill-opacity=".08" stroke="{colour}"><title>{content(brief(value))}</title></rect>'
            )
            if label := _cut(brief(value), int((size - 2) / _SMALL)):
                yield _text(left + size / 2, top + height - 4.5, label, colour, "middle", 10)

    def _plot(self, row: Signal, top: float, height: int, colour: str) -> Iterator[str]:
        """Numbers are written over the line where there is room, and otherwise the range stands at the right."""
        runs = [(start, end, Fraction(value)) for start, end, value in _runs(row)]
        flag = row.sort is Sort.BOOL
        low, high = (0, 1) if flag else (min(x for *_, x in runs), max(x for *_, x in runs))
        bottom, span = top + height, height if flag else height - 9

        def y(value: Fraction) -> float:
            return bottom - span * float((value - low) / (high - low) if high > low else 0)

        line = "".join(f"V{y(value):.1f}H{self.x(end):.1f}" for _, end, value in runs)
        begin = f"M{self.x(0):.1f} {y(runs[0][2]):.1f}"
        yield f'<path d="{begin}{line}V{bottom}H{self.x(0):.1f}z" fill="{colour}" fill-opacity=".14"/>'
        yield f'<path d="{begin}{line}" fill="none" stroke="{colour}" stroke-width="1.5"/>'
        if flag:
            return
        roomy = [run for run in runs if _SMALL * len(brief(run[2])) + 2 <= self._step * (run[1] - run[0])]
        for start, end, value in roomy:
            yield _text(self.x((start + end) / 2), y(value) - 3, brief(value), colour, "middle", 10)
        if len(roomy) < len(runs):
            for limit in dict.fromkeys((low, high)):
                yield _text(self.x(self.count) + 6, y(Fraction(limit)) + 3, brief(limit), _GREY, size=10)

    def axis(self, first: int, top: float, bottom: float) -> Iterator[str]:
        room = _SMALL * len(str(first + self.count)) + 8
        every = next(k * 10**e for e in itertools.count() for k in (1, 2, 5) if k * 10**e * self._step >= room)
        yield _text(self._left - 10, top - 5, "step", _GREY, "end", 10)
        for index in range(-first % every, self.count, every):
            yield f'<path d="M{self.x(index):.1f} {top}V{bottom}" stroke="#e2e8f0"/>'
            yield _text(self.x(index + 0.5), top - 5, str(first + index), _GREY, "middle", 10)

    def shade(self, start: int, end: int, top: float, bottom: float, colour: str, opacity: float) -> str:
        size = max(self._step * (end - start), 2)
        place = f'x="{self.x(start):.1f}" y="{top}" width="{size:.1f}" height="{bottom - top}"'
        return f'<rect {place} fill="{colour}" fill-opacity="{opacity}"/>'


def diagram(title: str, rows: Sequence[Signal], first: int, marks: Mapping[int, str], loop: int | None) -> str:
    canvas, top = _Canvas(rows), 24
    lanes, y = [], top
    for role, group in itertools.groupby(rows, key=lambda row: row.role):
        if _HEADINGS[role]:
            lanes.append(_text(6, y + 11, _HEADINGS[role], _GREY, size=10))
        y += _LINE if _HEADINGS[role] else 6
        for row in group:
            lanes += canvas.lane(row, y)
            y += _HEIGHTS[row.sort] + 9
    behind = list(canvas.axis(first, top, y))
    behind += [canvas.shade(number - first, number - first + 1, top - _LINE, y, _RED, 0.16) for number in marks]
    notes = [(f"Step {number}: {text}", _RED) for number, text in list(marks.items())[:_MOST_NOTES]]
    notes += [(f"and {len(marks) - _MOST_NOTES} more marked steps", _RED)] * (len(marks) > _MOST_NOTES)
    if loop is not None:
        end = max([loop - first + 1, *(len(row.values) - (row.role in ("state", "location")) for row in rows)])
        behind.append(canvas.shade(loop - first, end, top - _LINE, y, _GREY, 0.13))
        notes.append((f"The grey steps, from step {loop} on, repeat for ever.", _GREY))
    for note, colour in notes:
        for line in textwrap.wrap(note, int(canvas.width / _CHARACTER) - 2, max_lines=4):
            lanes.append(_text(6, y := y + _LINE, line, colour))
    width, height = canvas.width, y + 10
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="monospace"><title>A play of {content(title)}</title>'
        f'<rect width="{width}" height="{height}" fill="white"/>'
    )
    return "\n".join([head, *behind, *lanes, "</svg>\n"])
