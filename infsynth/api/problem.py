"""Problems, as read from files and texts."""

from __future__ import annotations

import os
from collections.abc import Iterable
from fractions import Fraction

import frontends
from games import problem as games
from infsynth.errors import UsageError, own_errors
from theories.syntax import Sort, Var

TYPES: dict[Sort, type] = {Sort.BOOL: bool, Sort.INT: int, Sort.REAL: Fraction}


class Problem:
    """An arena and an objective. Get one from `load`, `parse` or `Game.problem`."""

    def __init__(self, problem: games.Problem | frontends.Parsed, path: str | None = None) -> None:
        self._parsed = problem if isinstance(problem, frontends.Parsed) else frontends.Parsed(problem, (), "python")
        self._problem = problem = self._parsed.problem
        self._path = path
        self.name: str = problem.name
        self.inputs: dict[str, type] = _types(problem.inputs)
        self.outputs: dict[str, type] = _types(problem.outputs)
        self.state: dict[str, type] = _types(problem.state)
        self.warnings: tuple[str, ...] = tuple(map(str, self._parsed.warnings))

    def __repr__(self) -> str:
        groups = {"inputs": self.inputs, "outputs": self.outputs, "state": self.state}
        return "; ".join([f"<Problem {self.name}", *(f"{k}: {', '.join(v)}" for k, v in groups.items() if v)]) + ">"


def _types(variables: Iterable[Var]) -> dict[str, type]:
    return {var.name: TYPES[var.sort] for var in variables}


def load(
    path: str | os.PathLike[str], *, format: str | None = None, strict: bool = False, node: str | None = None
) -> Problem:
    """Read a specification from a file. Raises `SpecificationError`.

    `strict` turns warnings into errors. `node` picks one of a Lustre file's nodes.
    """
    path = path_text(path)
    with own_errors():
        parsed = frontends.read_file(path, format=format, strict=strict, node=node)
    return Problem(parsed, os.path.abspath(path))


def parse(text: str, *, format: str | None = None, strict: bool = False, node: str | None = None) -> Problem:
    """Read a specification from a text. Without `format`, it is told from the content."""
    if not isinstance(text, str):
        raise UsageError(f"parse takes a str, not {type(text).__name__}; use load for a file")
    with own_errors():
        parsed = frontends.read_text(text, format=format, strict=strict, node=node)
    return Problem(parsed)


def path_text(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"expected a path, not {type(path).__name__}")
    return os.fspath(path)
