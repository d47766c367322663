"""Where and how a requirement stands in the program that builds a game."""

from __future__ import annotations

import ast
import linecache
from itertools import islice
from types import FrameType

from games.objective.requirements import Position


def first_argument(frame: FrameType) -> tuple[str, Position]:
    """The text of the first argument of the call that the frame is making, and where the call starts.

    The text is empty if the source cannot be had, or if the argument is a bare name, which would tell nothing.
    """
    file = frame.f_code.co_filename
    first, last, start, end = next(islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))
    position = Position(file, first or frame.f_lineno, (start or 0) + 1)
    if first is None or last is None or start is None:
        return "", position
    lines = [linecache.getline(file, number, frame.f_globals).encode() for number in range(first, last + 1)]
    lines[-1] = lines[-1][:end]
    text = f"({b''.join(lines)[start:].decode(errors='replace')})"
    try:
        call = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        return "", position
    if not isinstance(call, ast.Call) or not call.args or isinstance(call.args[0], ast.Name | ast.Starred):
        return "", position
    return ast.get_source_segment(text, call.args[0]) or "", position
