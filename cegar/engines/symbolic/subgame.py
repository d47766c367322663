"""The games that the Rabin solver nests, and the record of how their regions were won."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from cegar.abstraction.predecessor import Option
from cegar.abstraction.product import Edge
from games.bdd import Bdd
from games.strategy import Measure


class Arc(NamedTuple):
    edge: Edge
    target: Bdd
    """The steps along the edge that win outright."""
    allowed: Bdd
    """The steps that the player may take on the way."""


class Place(NamedTuple):
    """One vertex's part of a subgame."""

    care: Bdd
    """The invariant, less what enclosing games have won. Outside it, regions are arbitrary."""
    domain: Bdd
    """The cells that are worth winning."""
    arcs: tuple[Arc, ...]


class WonRing(NamedTuple):
    vertex: int
    region: Bdd
    options: tuple[Option, ...]


class WonBlock(NamedTuple):
    measures: tuple[Measure, ...]
    items: list[WonRing | WonBlock]


@dataclass
class Gain:
    regions: dict[int, Bdd] = field(default_factory=dict)
    items: list[WonRing | WonBlock] = field(default_factory=list)
