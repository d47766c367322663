"""Requirements that remember where and how they were written."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

from frontends.source import Source
from games.objective.ltl import Ltl
from games.objective.requirements import Position, Requirement

C_COMMENT = r"//[^\n]*|/\*[\s\S]*?\*/"
LISP_COMMENT = r";[^\n]*"


class Written(NamedTuple):
    """A piece of a file, without its comments."""

    text: str
    position: Position

    def requirement(self, kind: Literal["assumption", "guarantee"], formula: Ltl, block: int = 0) -> Requirement:
        return Requirement(kind, formula, self.text, self.position, None, block)


def written(source: Source, start: int, end: int, comment: str = C_COMMENT) -> Written:
    text = re.sub(comment, " ", source.text[start:end])
    return Written(text, Position(source.name, source.line(start), source.column(start)))
