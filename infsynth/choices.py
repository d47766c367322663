"""Refusing options that cannot work, before any time is spent on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cegar.options import REFINEMENTS, Options
from infsynth.errors import UsageError, own_errors

ENGINES = ("auto", "symbolic", "smt", "ltl")
SIDES = ("base", "dual", "both")


def check_options(options: Options) -> None:
    _choose("engine", [options.engine], ENGINES)
    _choose("side", [options.side], SIDES)
    _choose("refinement", sorted(options.without), REFINEMENTS)
    external = options.synthesiser != Options.synthesiser
    if (external or not options.binary_encoding) and options.engine != "ltl" and not options.finite:
        raise UsageError("the synthesiser and the binary encoding are options of the LTL engine: choose it too")
    if external:
        from cegar.engines.ltl.synthesisers import NAMES, locate

        _choose("synthesiser", [options.synthesiser], NAMES)
        with own_errors():
            locate(options.synthesiser)


def _choose(what: str, given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise UsageError(f"there is no {what} {name!r}; choose from {', '.join(known)}")
