"""The input language of Graphviz."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from games.text.names import printable

_WIDTH = 60
_LINES_PER_STRING = 40


def label(lines: Iterable[str]) -> str:
    """Left-aligned lines, as a sum of strings if they are many, since Graphviz limits the length of one."""
    wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    wrapped = [piece for line in lines for piece in wrapper.wrap(printable(line))]
    escaped = [piece.replace("\\", "\\\\").replace('"', '\\"') + "\\l" for piece in wrapped] or [""]
    chunks = (escaped[i : i + _LINES_PER_STRING] for i in range(0, len(escaped), _LINES_PER_STRING))
    return " + ".join(f'"{"".join(chunk)}"' for chunk in chunks)
