"""An encoding as TLSF (Jacobs, Klein and Schirmer, 2016), with a legend of its propositions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from cegar.engines.ltl.encoding.encoding import Encoding
from cegar.engines.ltl.synthesisers.question import question
from games.strategy import Player


def _line(text: str) -> str:
    return "".join(c if c.isascii() and c.isprintable() and c not in '"\\' else "?" for c in text)


def _legend(encoding: Encoding) -> Iterator[str]:
    def bits(names: Iterable[str]) -> str:
        return " ".join(names) or "(no bits)"

    yield "Binary numbers are listed from their lowest bit. One past the end means the last entry."
    yield f"{bits(encoding.location.bits)}: the location"
    if encoding.prelude:
        yield f"location {len(encoding.layouts)} comes before the play: the environment picks an initial cell"
    for number, (site, alphabet, way, _) in enumerate(encoding.layouts):
        yield f"location {number} is {site.name}"
        yield f"  {bits(way.bits)}: the transition, of those numbered {', '.join(str(x.transition) for x in site.ways)}"
        yield from (f"  {name}: {flag!r}" for flag, name in alphabet.flags.items())
        for own, code in alphabet.intervals:
            meaning = "how many are false of" if code.binary else "one each for"
            yield f"  {bits(code.bits)}: {meaning} {', '.join(map(repr, own))}"
        menus = [("", x) for x in site.menus] + [
            (f" in transition {w.transition}", x) for w in site.ways for x in w.menus
        ]
        for where, (var, code, terms) in menus:
            yield f"  flags '{var!r} k*' ({len(code.bits)}){where}: {var!r} is one of {', '.join(map(repr, terms))}"


def as_tlsf(encoding: Encoding) -> str:
    """With every rank assumed."""
    ranks = range(len(encoding.specification.rules[0].events))
    formula, inputs, outputs = question(replace(encoding.specification, fairness=tuple(ranks)))
    base = encoding.player is Player.CONTROLLER
    meaning = f"If this is realizable, the problem is {'realizable' if base else 'unrealizable'}"
    lines = [
        "INFO {",
        f'  TITLE: "{_line(encoding.abstraction.problem.name)}, {"base" if base else "dual"} abstraction"',
        f'  DESCRIPTION: "{meaning}"',
        "  SEMANTICS: Mealy",
        "  TARGET: Mealy",
        "}",
        *(f"// {_line(line)}" for line in _legend(encoding)),
        "MAIN {",
    ]
    for section, items in (("INPUTS", inputs), ("OUTPUTS", outputs), ("GUARANTEES", [formula])):
        lines += [f"  {section} {{", *(f"    {item};" for item in items), "  }"]
    return "\n".join([*lines, "}\n"])
