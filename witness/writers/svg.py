"""A strategy as SVG, drawn without Graphviz: stacked boxes of rules with arrows at the side, or a ring of modes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from games.text.xml import content
from witness.program.model import Program
from witness.program.modes import Graph, Mode
from witness.writers.drawing import Drawing, drawing

_MOST_MODES, _LONGEST_LABEL = 40, 28
_COLUMNS = 84
_CHARACTER, _LINE, _PAD, _GAP, _LANE, _LEFT = 7.85, 19, 8, 16, 14, 30
_INK = "#475569"


class _Line(NamedTuple):
    text: str
    target: str | None = None
    faint: bool = False


class _Box(NamedTuple):
    location: str | None
    title: str
    lines: list[_Line]


def write(program: Program) -> str:
    drawn = drawing(program)
    title, *notes = drawn.caption
    if not drawn.rules:
        return _ring(drawn)
    boxes = [
        _Box(location, location, [piece for line in lines for piece in _wrapped(*line)] or _wrapped("nothing"))
        for location, lines in drawn.rules.items()
    ]
    boxes.append(_Box(None, title[:_COLUMNS], [piece for note in notes for piece in _wrapped(note, faint=True)]))
    return _stack(boxes, program.problem.start, title)


def _wrapped(text: str, target: str | None = None, *, faint: bool = False) -> list[_Line]:
    """An arrow leaves from the last line."""
    pieces = textwrap.wrap(text, _COLUMNS, subsequent_indent="      ")
    return [_Line(piece, target if number == len(pieces) else None, faint) for number, piece in enumerate(pieces, 1)]


def _stack(boxes: list[_Box], start: str, title: str) -> str:
    texts = [*(box.title for box in boxes), *(line.text for box in boxes for line in box.lines)]
    width = round(_CHARACTER * max(map(len, texts))) + 2 * _PAD
    right, top = _LEFT + width, _GAP // 2
    parts, entries, exits = [], {}, []
    for box in boxes:
        height = _LINE * (len(box.lines) + 1) + 2 * _PAD
        frame = f'x="{_LEFT}" y="{top}" width="{width}" rx="6"'
        parts.append(f'<rect {frame} height="{_LINE + _PAD}" fill="{"#dbeafe" if box.location else "#eee"}"/>')
        parts.append(f'<rect {frame} height="{height}" fill="none" stroke="#475569"/>')
        middle = entries[box.location] = top + (_LINE + _PAD) // 2
        parts.append(_label(middle, box.title, 'font-weight="bold" fill="#111"'))
        for number, line in enumerate(box.lines, 1):
            y = middle + _PAD + _LINE * number
            parts.append(_label(y, line.text, f'fill="{"#64748b" if line.faint else "#111"}"'))
            exits += [(y, line.target)] if line.target else []
        top += height + _GAP
    # All arrows into a location share its lane, which lies further out for locations further down.
    targets = [name for name in entries if any(target == name for _, target in exits)]
    for lane, name in enumerate(targets):
        x, colour = right + _LANE * (lane + 2), f"hsl({(215 + 137 * lane) % 360},65%,40%)"
        for y in (y for y, target in exits if target == name):
            parts.append(f'<circle cx="{right}" cy="{y}" r="3" fill="{colour}"/>')
            parts.append(f'<path d="M{right} {y}H{x}V{entries[name]}H{right + 8}" fill="none" stroke="{colour}"/>')
        parts.append(f'<path d="M{right} {entries[name]}l10 -5v10z" fill="{colour}"/>')
    if start in entries:
        parts.append(f'<path d="M6 {entries[start]}H{_LEFT}l-10 -5v10l10 -5" fill="#475569" stroke="#475569"/>')
    return _document(right + _LANE * (len(targets) + 2), top, title, parts)


def _along(graph: Graph) -> list[Mode]:
    """Depth first, so that the modes of a cycle come to lie side by side."""
    order: dict[Mode, None] = {}
    pending = [*reversed(list(graph.edges)), *reversed(graph.starts)]
    while pending:
        if (mode := pending.pop()) not in order:
            order[mode] = None
            pending += reversed(graph.edges[mode])
    return list(order)


def _arrow(tail: complex, head: complex) -> Iterator[str]:
    along = (head - tail) / abs(head - tail)
    barbs = "L".join(f"{z.real:.0f} {z.imag:.0f}" for z in (head, head - along * (11 + 4j), head - along * (11 - 4j)))
    yield f'<path d="M{tail.real:.0f} {tail.imag:.0f}L{head.real:.0f} {head.imag:.0f}" stroke="{_INK}"/>'
    yield f'<path d="M{barbs}z" fill="{_INK}"/>'


def _ring(drawn: Drawing) -> str:
    """Points are complex numbers."""
    order = _along(drawn.graph)[:_MOST_MODES]
    labels = {mode: [text[:_LONGEST_LABEL] for text in drawn.label(mode)] for mode in order}
    half = {
        x: complex(_CHARACTER * max(map(len, own)) / 2 + _PAD, _LINE * len(own) / 2 + _PAD / 2)
        for x, own in labels.items()
    }
    wide, high = max(z.real for z in half.values()), max(z.imag for z in half.values())
    spread = 1 / math.sin(math.pi / len(order)) if order[1:] else 0
    radius = complex((1.3 * wide + 20) * spread, (1.3 * high + 26) * spread)
    size = complex(max(2 * (radius.real + wide) + 2 * _LEFT, 660), 2 * (radius.imag + high) + 2 * _LEFT)
    angles = {mode: 2 * math.pi * index / len(order) for index, mode in enumerate(order)}
    centres = {x: size / 2 + complex(radius.real * math.sin(a), -radius.imag * math.cos(a)) for x, a in angles.items()}

    def rim(mode: Mode, towards: Mode) -> complex:
        way = centres[towards] - centres[mode]
        return centres[mode] + way / max(abs(way.real) / half[mode].real, abs(way.imag) / half[mode].imag)

    parts = []
    for mode in order:
        parts += [
            part
            for other in drawn.graph.edges[mode]
            if other in centres
            for part in _arrow(rim(mode, other), rim(other, mode))
        ]
    for mode, centre in centres.items():
        corner, starts = centre - half[mode], mode in drawn.graph.starts
        frame = f'x="{corner.real:.0f}" y="{corner.imag:.0f}"'
        frame += f' width="{2 * half[mode].real:.0f}" height="{2 * half[mode].imag:.0f}"'
        parts.append(f'<rect {frame} rx="6" fill="#dbeafe" stroke="{_INK}" stroke-width="{3 if starts else 1}"/>')
        for index, text in enumerate(labels[mode], 1):
            place = f'x="{centre.real:.0f}" y="{corner.imag + _LINE * index - 1:.0f}"'
            parts.append(f'<text {place} text-anchor="middle" fill="#111">{content(text)}</text>')
    hidden = len(drawn.graph.edges) - len(order)
    notes = [*drawn.caption, "Plays start in a thick frame." + f" {hidden} more modes are in the .dot." * bool(hidden)]
    lines = [line for note in notes for line in textwrap.wrap(note, int(size.real / _CHARACTER) - 10)]
    parts += [_label(round(size.imag) + _LINE * index, line, 'fill="#64748b"') for index, line in enumerate(lines)]
    return _document(round(size.real), round(size.imag) + _LINE * len(lines), drawn.caption[0], parts)


def _document(width: int, height: int, title: str, parts: list[str]) -> str:
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="monospace" font-size="13"><title>{content(title)}</title>'
        f'<rect width="{width}" height="{height}" fill="white"/>'
    )
    return "\n".join([head, *parts, "</svg>\n"])


def _label(middle: int, text: str, style: str) -> str:
    indent = round(_CHARACTER * (len(text) - len(text.lstrip())))
    return f'<text x="{_LEFT + _PAD + indent}" y="{middle + 4}" {style}>{content(text.lstrip())}</text>'
