"""A specification as one LTL formula, which is what other programs are asked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from cegar.engines.ltl.specification import Phase, Rule, Specification, leaf_text
from games.bdd import Bdd
from games.objective import ltl

_TRUE, _FALSE = "true", "false"


class Question(NamedTuple):
    """Whether some Mealy machine from the inputs to the outputs makes the formula true."""

    formula: str
    inputs: list[str]
    outputs: list[str]


def _joined(operator: str, unit: str, zero: str, operands: Iterable[str]) -> str:
    kept = [operand for operand in operands if operand != unit]
    if zero in kept or len(kept) < 2:
        return zero if zero in kept else next(iter(kept), unit)
    return f"({f' {operator} '.join(kept)})"


def _all(*operands: str) -> str:
    return _joined("&&", _TRUE, _FALSE, operands)


def _any(*operands: str) -> str:
    return _joined("||", _FALSE, _TRUE, operands)


def _not(operand: str) -> str:
    return {_TRUE: _FALSE, _FALSE: _TRUE}.get(operand, f"(! {operand})")


class _Writer:
    def __init__(self, specification: Specification, late: tuple[Phase, ...]) -> None:
        self._specification = specification
        self._propositions = specification.propositions
        self._manager = specification.propositions.manager
        self._late = late
        self._covers: dict[tuple[Bdd, Bdd], tuple[Bdd, str]] = {}

    def _cover(self, least: Bdd, most: Bdd) -> tuple[Bdd, str]:
        """An irredundant sum of products between the two, factored (Minato, 1993)."""
        manager = self._manager
        if least == manager.false or most == manager.true:
            return (least, _FALSE) if least == manager.false else (most, _TRUE)
        if (least, most) not in self._covers:
            name = min((manager.split(x)[0] for x in (least, most)), key=self._propositions.place.__getitem__)
            bit = manager.variables[name]
            needs, may = ([manager.restrict(x, side) for side in (bit, ~bit)] for x in (least, most))
            high, low = self._cover(needs[0] & ~may[1], may[0]), self._cover(needs[1] & ~may[0], may[1])
            rest = self._cover(needs[0] & ~high[0] | needs[1] & ~low[0], may[0] & may[1])
            word = f"(X {name})" if self._propositions.phase[name] in self._late else name
            text = _any(_all(word, high[1]), _all(_not(word), low[1]), rest[1])
            self._covers[least, most] = manager.ite(bit, high[0], low[0]) | rest[0], text
        return self._covers[least, most]

    def _text(self, body: Bdd) -> str:
        return min(self._cover(body, body)[1], _not(self._cover(~body, ~body)[1]), key=len)

    def _by_rule(self, part: Callable[[Rule], str]) -> str:
        """What holds under the rule that applies."""
        rules = self._specification.rules
        return _any(*(_all(self._text(rule.when), part(rule)) for rule in rules))

    def _consequences(self, rule: Rule) -> Iterator[str]:
        yield from map(self._text, rule.possible)
        for name, value in rule.following.items():
            text, following = self._text(value), f"(X {name})"
            yield {_TRUE: following, _FALSE: _not(following)}.get(text, f"({following} <-> {text})")

    def _fair(self, rank: int) -> str:
        falls, rises = (self._by_rule(lambda rule: self._text(rule.events[rank][k])) for k in (0, 1))  # noqa: B023
        return _TRUE if falls == _FALSE else f"((G (F {falls})) -> (G (F {rises})))"

    def formula(self) -> str:
        specification = self._specification
        legal = self._by_rule(lambda rule: _all(*map(self._text, rule.legal)))
        allowed = self._by_rule(lambda rule: self._text(rule.allowed))
        stepped = self._by_rule(lambda rule: _all(*self._consequences(rule)))
        letters = {
            leaf: self._by_rule(lambda rule: self._text(rule.letters[k]))  # noqa: B023 (called at once)
            for k, leaf in enumerate(specification.leaves)
        }
        objective = ltl.render(specification.objective, lambda leaf: leaf_text(leaf, letters))
        objective = objective.replace(" & ", " && ").replace(" | ", " || ")
        obliged = f"({allowed} W {_any(_not(legal), _all(allowed, _not(stepped)))})"
        assumed = _all(f"(G {_all(legal, stepped)})", *map(self._fair, specification.fairness))
        return f"({self._text(specification.initial)} -> ({obliged} && ({assumed} -> ({objective}))))"


def question(specification: Specification, *, for_antagonist: bool = False) -> Question:
    """The antagonist moves first, so as a Mealy machine it reads the protagonist's choices one step late."""
    theirs = specification.propositions.of(Phase.STATE, Phase.OBSERVED, Phase.REPLIED) or ["no_input"]
    ours = specification.propositions.of(Phase.CHOSEN) or ["no_output"]
    if for_antagonist:
        return Question(_not(_Writer(specification, (Phase.CHOSEN, Phase.REPLIED)).formula()), ours, theirs)
    return Question(_Writer(specification, (Phase.REPLIED,)).formula(), theirs, ours)
