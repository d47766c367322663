"""Winning conditions on coloured locations, as LTL."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from itertools import groupby

from games.objective import ltl
from games.objective.ltl import Ltl, Prop
from games.problem import at
from theories import build


class Condition(Enum):
    SAFETY = auto()
    REACHABILITY = auto()
    BUECHI = auto()
    CO_BUECHI = auto()
    PARITY_MAX_ODD = auto()


def objective(condition: Condition, colours: Mapping[str, int]) -> Ltl:
    """The condition over the flags of the locations, which must all be given. Those of colour above 0 are marked."""

    def among(names: Iterable[str]) -> Ltl:
        inside = dict.fromkeys(names)
        if 2 * len(inside) > len(colours):
            return Prop(build.neg(build.disj(at(name) for name in colours if name not in inside)))
        return Prop(build.disj(at(name) for name in inside))

    marked = among(name for name, colour in colours.items() if colour > 0)
    match condition:
        case Condition.SAFETY:
            return ltl.always(marked)
        case Condition.REACHABILITY:
            return ltl.eventually(marked)
        case Condition.BUECHI:
            return ltl.always(ltl.eventually(marked))
        case Condition.CO_BUECHI:
            return ltl.eventually(ltl.always(marked))
    # From the least colour up; neighbouring colours of one parity count as one. Some colour recurs, so the chain
    # starts with the verdict for the least.
    ordered = sorted(colours, key=colours.__getitem__)
    bands = [(odd, among(names)) for odd, names in groupby(ordered, key=lambda name: colours[name] % 2)]
    chain: Ltl = ltl.TOP if bands[0][0] else ltl.BOTTOM
    for odd, band in bands[1:]:
        if odd:
            chain = ltl.disj((ltl.always(ltl.eventually(band)), chain))
        else:
            chain = ltl.conj((ltl.eventually(ltl.always(ltl.neg(band))), chain))
    return chain
