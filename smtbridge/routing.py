"""Which back ends answer which kind of query, and how they take turns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias, TypeVar

from smtbridge import registry
from smtbridge.deadline import Deadline
from smtbridge.errors import BackendError, TooMany, Unknown
from smtbridge.registry import COMMAND_PREFIX, PYSMT_PREFIX, Provider

T = TypeVar("T")
Who = TypeVar("Who")
Route: TypeAlias = tuple[Provider, ...]

# The order for a plain query; `choosing` changes it for others. MathSAT has not been measured, and so comes last.
AUTO = {
    "sat": ("z3", "yices", "cvc5", "mathsat"),
    "enumerate": ("yices", "z3", "cvc5", "mathsat"),
    "qe": ("z3", "yices", "cvc5", "mathsat"),
    "interpolate": ("z3", "yices", "cvc5", "mathsat"),
    "chc": ("z3", "yices", "cvc5", "mathsat"),
    "rank": ("z3", "yices", "cvc5", "mathsat"),
    "check": ("yices", "z3", "cvc5", "mathsat"),
}
KINDS = tuple(AUTO)
_AUTO = ("auto",)
_GROWTH = 4


def routes(spec: str) -> dict[str, Route]:
    """The back ends for each kind, from `BACKEND` or `KIND=BACKEND,...`; one bare name covers the other kinds."""
    chosen = _parse(spec)
    provider = cache(registry.provider)
    present = [name for name in registry.SHIPPED if registry.installed(name)]

    @cache
    def named(members: tuple[str, ...]) -> Provider:
        return provider(members[0]) if len(members) == 1 else registry.unanimous([provider(x) for x in members])

    def route(kind: str) -> Route:
        default = chosen.get("sat") if kind == "check" else None
        members = chosen.get(kind) or default or chosen.get("", _AUTO)
        if kind == "chc" and kind in chosen and len(members) == 1 and members[0].startswith(COMMAND_PREFIX):
            return (registry.horn_solver(members[0], route("sat")[0]),)
        if members != _AUTO:
            return (named(members),)
        # With nothing installed, asking for the best one gives its install command.
        return tuple(map(provider, [name for name in AUTO[kind] if name in present] or ["z3"]))

    for members in chosen.values():
        if members != _AUTO:
            named(members)
    return {kind: route(kind) for kind in KINDS}


def _parse(spec: str) -> dict[str, tuple[str, ...]]:
    """For each kind, the names of the back ends that must agree. The empty kind holds the default."""
    chosen: dict[str, tuple[str, ...]] = {}
    for item in _split(spec, ","):
        before, prefix, command = item.partition(COMMAND_PREFIX)
        kind, equals, name = before.rpartition("=")
        kind, name = kind.strip(), (name + prefix + command).strip()
        members = tuple(member.strip() for member in _split(name, "+"))
        if not all(members):
            raise BackendError(f"a back end's name is missing in '{spec}'; write BACKEND or QUERY=BACKEND,...")
        if len(members) > 1 and ("auto" in members or len(set(members)) < len(members)):
            raise BackendError(f"'{name}' must name different back ends, as in z3+cvc5")
        if kind == "normalise":
            raise BackendError("'normalise' is answered by the theory, not by a back end")
        if equals and kind not in KINDS:
            raise BackendError(f"unknown kind of query '{kind}'; choose from {', '.join(KINDS)}")
        if kind in chosen:
            raise BackendError(f"'{spec}' names two back ends for {kind or 'all queries'}")
        chosen[kind] = members
    return chosen


def _split(text: str, separator: str) -> list[str]:
    """In a command, a separator counts only outside quotes, and before a kind or a shipped back end."""
    if COMMAND_PREFIX not in text:
        return text.split(separator)
    names = "|".join(("auto", *registry.SHIPPED))
    starts = rf"\s*(?:(?:{'|'.join(KINDS)})\s*=|{COMMAND_PREFIX}|{PYSMT_PREFIX}|(?:{names})\s*(?:[,+]|$))"
    command = rf"""{COMMAND_PREFIX}(?:'[^']*'|"[^"]*"|(?![{separator}]{starts}).)*"""
    pieces = [""]
    for token in re.findall(f"{command}|.", text, re.DOTALL):
        if token == separator:
            pieces.append("")
        else:
            pieces[-1] += token
    return pieces


def take_turns(
    contenders: Sequence[Who], deadline: Deadline, ask: Callable[[Who, Deadline], T], seconds: Callable[[Who], float]
) -> T:
    """The first answer of any of them. Turns start at `seconds` and grow; one that gives up gets no more."""
    waiting = list(contenders)
    scale = 1
    while True:
        for who in tuple(waiting):
            deadline.enforce()
            turn = deadline if len(waiting) == 1 else deadline.within(scale * seconds(who))
            try:
                return ask(who, turn)
            except TooMany:
                raise
            except Unknown:
                if len(waiting) == 1:
                    raise
                if not turn.expired:
                    waiting.remove(who)
        scale *= _GROWTH
