"""A strategy as SVG, drawn without Graphviz: a box of rules for each location, stacked, with arrows at the side."""

from __future__ import annotations

import textwrap
from html import escape
from typing import NamedTuple

from smtbridge import Bridge
from theories.syntax import TRUE, Formula
from witness.program.model import Program, replies
from witness.writers import words

_MOST_BOXES, _MOST_LINES = 16, 24
_COLUMNS = 84
_CHARACTER, _LINE, _PAD, _GAP, _LANE, _LEFT = 7.85, 19, 8, 16, 14, 30


class _Line(NamedTuple):
    text: str
    target: str | None = None
    faint: bool = False


class _Box(NamedTuple):
    location: str | None
    title: str
    lines: list[_Line]


def write(program: Program, bridge: Bridge) -> str:
    rules = _Rules(program)
    boxes = [rules.location(name) for name in program.locations[:_MOST_BOXES]]
    if program.phased:
        boxes.append(rules.phases())
    return _svg([*boxes, rules.caption()], program.problem.start, f"{program.kind} for {program.problem.name}")


class _Rules:
    """The text in the boxes. The caption comes last, since it defines the abbreviations of the others."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._groups = program.groups()
        self._notation = words.notation(program, ())

    def location(self, name: str) -> _Box:
        program, lines = self._program, []
        for group in (group for group in self._groups if group.location == name):
            heading = "" if group.alone else f"In phase {', '.join(map(str, group.phases))}."
            lines += _wrapped(f"{heading} {program.note(group.phases)}".strip(), faint=True)
            for index, (guard, move) in enumerate(group.moves):
                target = None if move.target == name else move.target
                effects = [words.assignment(var, value, self._notation) for var, value in move.changes()]
                effects += [f"go to {target}"] if target else []
                lines += _wrapped(self._case(index, guard) + (", ".join(effects) or "nothing"), target)
        if not program.controller:
            others = [other for other in replies(program.problem, name) if other != name and other in program.locations]
            lines += [_Line(f"The controller may go to {other}.", other, faint=True) for other in others]
        return _Box(name, name, _clipped(lines))

    def phases(self) -> _Box:
        lines = []
        for phase, decisions in self._program.phases.items():
            lines.append(_Line(f"In phase {phase}.", faint=True))
            for index, (guard, following) in enumerate(decisions):
                lines += _wrapped(f"{self._case(index, guard)}phase {following}")
        return _Box(None, "the phase after each step; at first it is 0", _clipped(lines))

    def caption(self) -> _Box:
        program = self._program
        start = words.start_text(program, self._notation)
        texts = [] if start == "true" else [f"Starts with {start}."]
        texts += [f"In every step, {words.assignment(x.var, x.update, self._notation)}." for x in program.memory]
        texts.append(f"{'Outputs' if program.controller else 'Inputs'} that a rule does not name are false.")
        if len(program.locations) > _MOST_BOXES:
            texts.append(f"{len(program.locations) - _MOST_BOXES} more locations are not shown; .dot has all.")
        texts += [f"{name} = {text}" for name, _, text in self._notation.definitions()]
        lines = [line for text in texts for line in _wrapped(text, faint=True)]
        return _Box(None, f"a {program.kind} for {program.problem.name}"[:_COLUMNS], _clipped(lines))

    def _case(self, index: int, guard: Formula) -> str:
        if guard is TRUE:
            return "else: " if index else ""
        return f"{'elif' if index else 'if'} {self._notation.write(guard)}: "


def _wrapped(text: str, target: str | None = None, *, faint: bool = False) -> list[_Line]:
    """An arrow leaves from the last line."""
    pieces = textwrap.wrap(text, _COLUMNS, subsequent_indent="      ")
    return [_Line(piece, target if number == len(pieces) else None, faint) for number, piece in enumerate(pieces, 1)]


def _clipped(lines: list[_Line]) -> list[_Line]:
    hidden = len(lines) - _MOST_LINES
    return lines if hidden < 2 else [*lines[:_MOST_LINES], _Line(f"and {hidden} more lines", faint=True)]


def _svg(boxes: list[_Box], start: str, title: str) -> str:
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
    total = right + _LANE * (len(targets) + 2)
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{total}" height="{top}" viewBox="0 0 {total} {top}" '
        f'font-family="monospace" font-size="13"><title>{escape(title)}</title>'
        f'<rect width="{total}" height="{top}" fill="white"/>'
    )
    return "\n".join([head, *parts, "</svg>\n"])


def _label(middle: int, text: str, style: str) -> str:
    indent = round(_CHARACTER * (len(text) - len(text.lstrip())))
    printable = "".join(character if character.isprintable() else "?" for character in text.lstrip())
    return f'<text x="{_LEFT + _PAD + indent}" y="{middle + 4}" {style}>{escape(printable)}</text>'
