"""Reading specifications: from a file or a text, in any of the formats, to a `Problem`."""

from __future__ import annotations

import re
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from frontends.source import (
    MAX_BYTES,
    Diagnostic,
    InputError,
    Source,
    check_size,
    collector_paused,
    decode,
    did_you_mean,
)

if TYPE_CHECKING:
    from games.problem import Problem
    from smtbridge import Bridge

__all__ = ["EXTENSIONS", "FORMATS", "Diagnostic", "InputError", "Parsed", "read_file", "read_text", "with_tlsf"]

FORMATS = ("prog", "rpg", "tslmt", "issy", "llissy", "lustre", "tlsf")
EXTENSIONS = {f".{name}": name for name in FORMATS} | {".tsl": "tslmt", ".tslt": "tslmt", ".lus": "lustre"}

_COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)|(?<!\S);[^\n]*"
# How a text of each format opens, once its comments are gone.
_OPENINGS = {
    "tlsf": r"INFO\s*\{",
    "lustre": r"--|\(\*|(?:node|function|contract)\s+(?:imported\s+)?[\w~]+\s*\("
    r"|type\s+[\w~]+\s*=|const\s+[\w~]+\s*[=:]",
    "llissy": r"\(",
    "prog": r"(?:program|arena)\s+[^\s{=]+\s*\{|(?:CONTROL|STATES?|ENVIRONMENT|CONTROLLER|INPUTS|OUTPUTS|VALUATION"
    r"|TRANSITIONS|OBJECTIVE)\b(?!\s*=)|SPECIFICATION\s*\{",
    "rpg": r"type\s+\w|(?:input|output)\s+\S+\s+(?:B?Int|B?Real|Bool)\b|loc\s+\S+\s+\d",
    "issy": r"(?:input|state)\s+(?:int|real|bool)\b|formula\s*\{|game\s+\w|def\s+\w",
    "tslmt": r"(?:inp|var)\s+\w|SPECIFICATION\b|#[A-Z]+|(?:initially|always|assume|guarantee)\b|[\w@' .]+=.*;",
}


class Parsed(NamedTuple):
    problem: Problem
    warnings: tuple[Diagnostic, ...]
    format: str
    text: str = ""
    """As given."""


def read_file(
    path: str | Path,
    *,
    format: str | None = None,
    strict: bool = False,
    bridge: Bridge | None = None,
    need_objective: bool = True,
    node: str | None = None,
) -> Parsed:
    """Read a file, or standard input for `-`. Otherwise as `read_text`."""
    piped = str(path) == "-"
    name = "<stdin>" if piped else str(path)
    try:
        if piped:
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as stream:
                data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(Diagnostic(name, f"cannot read it: {error.strerror or error}")) from None
    text = decode(name, data)
    return read_text(
        text, name=name, format=format, strict=strict, bridge=bridge, need_objective=need_objective, node=node
    )


def read_text(
    text: str,
    *,
    name: str = "<text>",
    format: str | None = None,
    strict: bool = False,
    bridge: Bridge | None = None,
    need_objective: bool = True,
    node: str | None = None,
) -> Parsed:
    """Read a specification, in the given format, else that of the name's extension, else that of the content.

    Raises `InputError` for bad input, and for any warning if `strict`. Some checks ask the bridge, whose `Unknown`
    is passed on. Without `need_objective`, an arena that has no objective is read as having the objective `true`.
    `node` picks one of a Lustre file's nodes.
    """
    source = _source(name, text, strict, need_objective)
    chosen = _format(source, format)
    if node is not None and chosen != "lustre":
        raise source.error(None, f"only Lustre has nodes to pick from, but this is read as {chosen}")
    if bridge is None:
        from smtbridge import Bridge

        bridge = Bridge()
    try:
        with collector_paused():
            problem = import_module(f"frontends.{chosen}").read(source, bridge, *([] if node is None else [node]))
    except RecursionError:
        raise source.error(None, "an expression is nested too deeply to be read") from None
    warnings = tuple(sorted(source.warnings, key=lambda warning: (warning.line, warning.column)))
    return Parsed(problem, warnings, chosen, text)


def with_tlsf(arena: Parsed, text: str, *, name: str = "<text>", strict: bool = False) -> Parsed:
    """The arena with the objective that a text in TLSF gives, in place of its own."""
    from frontends.tlsf import with_objective

    source = _source(name, text, strict, True)
    problem = with_objective(source, arena.problem)
    return arena._replace(problem=problem, warnings=(*arena.warnings, *source.warnings))


def _source(name: str, text: str, strict: bool, need_objective: bool) -> Source:
    check_size(name, len(text))
    source = Source(name, text, strict, need_objective)
    if not source.text.strip():
        raise source.error(None, "the specification is empty")
    if (escape := source.text.find("\x1b[")) >= 0:
        raise source.error(escape, "a terminal colour code; save the specification as plain text")
    return source


def _format(source: Source, given: str | None) -> str:
    choices = ", ".join(FORMATS)
    if given is not None:
        if named := EXTENSIONS.get("." + given.lower().lstrip(".")):
            return named
        raise source.error(None, f"no format '{given}' among {choices}{did_you_mean(given, FORMATS)}")
    if named := EXTENSIONS.get(Path(source.name).suffix.lower()):
        return named
    content = re.sub(_COMMENT, " ", source.text, flags=re.DOTALL).lstrip()[:2000]
    for name, opening in _OPENINGS.items():
        if re.match(opening, content, re.DOTALL):
            return name
    raise source.error(None, f"cannot tell the format from the name or the content; give --format ({choices})")
