"""What the analysis of counterexamples knows and may spend."""

from __future__ import annotations

from dataclasses import dataclass

from cegar.abstraction.abstraction import Abstraction
from cegar.options import Options
from smtbridge import Bridge


@dataclass
class Inquiry:
    """One round's look at counterexamples. It only reads the abstraction."""

    abstraction: Abstraction
    bridge: Bridge
    options: Options
    round: int
