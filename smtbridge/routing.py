"""Which back ends answer which kind of query, and how they take turns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from smtbridge import registry
from smtbridge.deadline import Deadline
from smtbridge.errors import BackendError, TooMany, Unknown
from smtbridge.registry import Provider

T = TypeVar("T")
Who = TypeVar("Who")
Route: TypeAlias = tuple[Provider, ...]

# Best first, as measured in docs/backends.md. MathSAT has not been measured, and so comes last.
AUTO = {
    "sat": ("z3", "cvc5", "mathsat"),
    "enumerate": ("z3", "cvc5", "mathsat"),
    "qe": ("z3", "cvc5", "mathsat"),
    "interpolate": ("z3", "cvc5", "mathsat"),
    "chc": ("z3", "cvc5", "mathsat"),
    "rank": ("z3", "cvc5", "mathsat"),
}
KINDS = tuple(AUTO)
_GROWTH = 4


class Turns(NamedTuple):
    """The seconds that contenders get in the first round."""

    best: float
    others: float


_FAVOURING = Turns(4.0, 1.0)


def routes(spec: str) -> dict[str, Route]:
    """The back ends for each kind, from `BACKEND` or `KIND=BACKEND,...`; one bare name covers the other kinds."""
    chosen = _parse(spec)
    present = [name for name in registry.SHIPPED if registry.installed(name)]
    names = {}
    for kind in KINDS:
        name = chosen.get(kind, chosen.get("", "auto"))
        # With nothing installed, asking for the best one gives its install command.
        names[kind] = [name] if name != "auto" else [x for x in AUTO[kind] if x in present] or [AUTO[kind][0]]
    wanted = dict.fromkeys([*chosen.values(), *(name for row in names.values() for name in row)])
    providers = {name: registry.provider(name) for name in wanted if name != "auto"}
    return {kind: tuple(providers[name] for name in row) for kind, row in names.items()}


def _parse(spec: str) -> dict[str, str]:
    """The name given for each kind. The empty kind holds the default."""
    chosen: dict[str, str] = {}
    for item in spec.split(","):
        kind, equals, name = (part.strip() for part in item.rpartition("="))
        if not name:
            raise BackendError(f"a back end's name is missing in '{spec}'; write BACKEND or QUERY=BACKEND,...")
        if kind == "normalise":
            raise BackendError("'normalise' is answered by the theory, not by a back end")
        if equals and kind not in KINDS:
            raise BackendError(f"unknown kind of query '{kind}'; choose from {', '.join(KINDS)}")
        if kind in chosen:
            raise BackendError(f"'{spec}' names two back ends for {kind or 'all queries'}")
        chosen[kind] = name
    return chosen


def take_turns(
    contenders: Sequence[Who], deadline: Deadline, ask: Callable[[Who, Deadline], T], turns: Turns = _FAVOURING
) -> T:
    """The first answer of any of them. Turns grow with each round, and one that gives up gets no more."""
    waiting = list(contenders)
    scale = 1
    while True:
        for who in tuple(waiting):
            deadline.enforce()
            share = scale * (turns.best if who is waiting[0] else turns.others)
            turn = deadline if len(waiting) == 1 else deadline.within(share)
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
