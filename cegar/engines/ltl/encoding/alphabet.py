"""Which propositions stand for which atoms and flags, in one location."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping

from cegar.abstraction.atoms import by_term
from cegar.engines.ltl.codes import Code, width
from cegar.engines.ltl.encoding.steps import Predicate
from cegar.engines.ltl.specification import Phase, Propositions
from games.bdd import Bdd
from theories import build
from theories.syntax import Atom, Flag, Formula, Node, Term

_PREFIXES = {Phase.STATE: "s", Phase.OBSERVED: "o", Phase.CHOSEN: "c", Phase.REPLIED: "r"}


class Names:
    """Gives out propositions. A thing has the same ones in all locations, and their names suit any LTL parser."""

    def __init__(self, propositions: Propositions, binary: bool) -> None:
        self.propositions = propositions
        self.binary = binary
        self._stems: dict[tuple[Phase, Hashable], str] = {}

    def _stem(self, phase: Phase, thing: Hashable) -> str:
        if (phase, thing) not in self._stems:
            words = "_".join(re.findall(r"[a-z0-9]+", str(thing).lower()))[:24].rstrip("_")
            self._stems[phase, thing] = f"{_PREFIXES[phase]}{len(self._stems)}_{words}".rstrip("_")
        return self._stems[phase, thing]

    def flag(self, phase: Phase, flag: Flag) -> str:
        self.propositions.bit(name := self._stem(phase, flag), phase)
        return name

    def code(self, phase: Phase, thing: Hashable, size: int) -> Code:
        """Only a term's interval is ever unary."""
        binary = self.binary or not isinstance(thing, Term)
        bits = tuple(f"{self._stem(phase, thing)}_{k}" for k in range(width(size, binary)))
        for bit in reversed(bits):
            self.propositions.bit(bit, phase)
        return Code(bits, size, binary)

    def branch(self, bit: str, then: Bdd, otherwise: Bdd) -> Bdd:
        manager = self.propositions.manager
        return manager.ite(manager.variables[bit], then, otherwise)


class Alphabet:
    def __init__(self, names: Names, phases: Mapping[Phase, Iterable[Predicate]]) -> None:
        self.flags: dict[Flag, str] = {}
        self.intervals: list[tuple[tuple[Atom, ...], Code]] = []
        self._manager = manager = names.propositions.manager
        self._memo: dict[Node, Bdd] = {}
        self._decoded: dict[Bdd, Formula] = {}
        for phase, labels in phases.items():
            self.flags |= {x: names.flag(phase, x) for x in labels if isinstance(x, Flag)}
            self.intervals += [(own, names.code(phase, term, len(own) + 1)) for term, own in by_term(labels).items()]
        self._bits: dict[Predicate, Bdd] = {flag: manager.variables[name] for flag, name in self.flags.items()}
        self.meanings: dict[str, Formula] = {name: flag for flag, name in self.flags.items()}
        for own, code in self.intervals:
            self.meanings |= code.define(list[Formula](own), build.branch, build.truth)
            for k, atom in enumerate(own):
                cases = [manager.true if value <= k else manager.false for value in range(code.size)]
                self._bits[atom] = code.select(cases, names.branch) if code.binary else manager.variables[code.bits[k]]

    def __contains__(self, label: Predicate) -> bool:
        return label in self._bits

    def encode(self, formula: Formula) -> Bdd:
        return self._manager.encode(formula, self._bits.__getitem__, self._memo)

    def decode(self, body: Bdd) -> Formula:
        return self._manager.decode(body, self.meanings.__getitem__, self._decoded)

    def define(self, values: Mapping[Predicate, Bdd]) -> dict[str, Bdd]:
        """The value of each proposition, given that of each atom and flag."""
        manager = self._manager
        defined = {name: values[flag] for flag, name in self.flags.items()}
        for own, code in self.intervals:
            at_most = [values[atom] for atom in own]
            defined |= code.define(at_most, manager.ite, lambda value: manager.true if value else manager.false)
        return defined
