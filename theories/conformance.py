"""A conformance suite for theories: `check_theory(MyTheory())` in a test, or `python -m theories.conformance NAME`.

It evaluates the theory's answers at sampled points, so it needs no solver, and passing is evidence rather than proof.
`REQUIRED` is what the protocol demands. `PRECISE` is what a theory needs for the solver to be as strong as it can be.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from random import Random

from theories import build
from theories.protocol import Interval, Theory
from theories.syntax import Atom, Number, Sort, Term, Value, Var, exact
from theories.walk import atoms, evaluate, variables


class ConformanceError(AssertionError):
    """The theory breaks the protocol. The message has the call that shows it."""


class _Samples:
    """Random arguments for a theory, over three variables of its sorts."""

    def __init__(self, theory: Theory, rng: Random) -> None:
        self.theory = theory
        self.rng = rng
        sorts = sorted(theory.sorts, key=lambda sort: sort.value)
        self.variables = [Var(name, rng.choice(sorts)) for name in "xyz"]
        self.x = self.variables[0]

    def number(self, sort: Sort) -> Number:
        return exact(Fraction(self.rng.randint(-6, 6), 1 if sort is Sort.INT else self.rng.randint(1, 3)))

    def term(self) -> Term:
        """Fit for an atom. It has `x` in it, under a floor only if that is an integer."""
        x, y, z = map(build.term, self.variables)
        term = x * self.rng.choice((1, 1, 2, 3)) + y * self.rng.choice((0, 1, -1, -2)) + z * self.rng.choice((0, 0, 1))
        if term.integral and self.rng.randint(0, 3) == 3:
            term += build.div(x + y * self.rng.randint(0, 1), self.rng.randint(2, 3)) * self.rng.choice((1, -2, -3))
        return build.primitive(term)[0]

    def atom(self, term: Term) -> Atom:
        return Atom(term, self.number(Sort.REAL), self.rng.choice((False, True)))

    def thresholds(self, term: Term) -> list[Atom]:
        """Normal atoms of one term, ascending, from random atoms of this term. Empty if the theory decides them all."""
        normal = atoms(*(self.theory.normalise(self.atom(term)) for _ in range(self.rng.randint(1, 4))))
        return sorted((atom for atom in normal if atom.term is normal[0].term), key=lambda atom: atom.position)

    def line(self) -> Iterator[dict[Var, Value]]:
        """Valuations that differ in `x` only, and are close enough to meet most bounds exactly."""
        others: dict[Var, Value] = {var: self.number(var.sort) for var in self.variables}
        denominator = 1 if self.x.sort is Sort.INT else 6
        for numerator in (-1000, *range(-20 * denominator, 20 * denominator + 1), 1000):
            yield others | {self.x: exact(Fraction(numerator, denominator))}


def _expect(condition: object, complaint: Callable[[], str]) -> None:
    if not condition:
        raise ConformanceError(complaint())


def _inside(value: Number, interval: Interval) -> bool:
    low, high = interval
    above = low is None or value > low.value or (value == low.value and not low.strict)
    return above and (high is None or value < high.value or (value == high.value and not high.strict))


def _cells(samples: _Samples, thresholds: Sequence[Atom]) -> dict[Number, int]:
    """Values that the thresholds' term takes, each with the number of thresholds that it exceeds."""
    return {
        evaluate(thresholds[0].term, point): sum(not evaluate(atom, point) for atom in thresholds)
        for point in samples.line()
    }


def normalisation_keeps_meaning(theory: Theory, rng: Random) -> None:
    samples = _Samples(theory, rng)
    term = samples.term()
    if Sort.INT in theory.sorts and rng.randint(0, 2) == 2:
        term = build.primitive(build.floor(term / rng.randint(5, 7)))[0]
    atom = samples.atom(term)
    normal = theory.normalise(atom)
    call = f"normalise({atom}) = {normal}"
    _expect(all(theory.normalise(part) is part for part in atoms(normal)), lambda: f"{call}, which is not final")
    wrong = [point for point in samples.line() if evaluate(atom, point) != evaluate(normal, point)]
    _expect(not wrong, lambda: f"{call}, but they differ at {wrong[0]}")


def _intervals(theory: Theory, rng: Random, exclusive: bool) -> None:
    samples = _Samples(theory, rng)
    if not (thresholds := samples.thresholds(samples.term())):
        return
    intervals = theory.intervals(thresholds)
    call = f"intervals({thresholds}) = {intervals}"
    _expect(len(intervals) == len(thresholds) + 1, lambda: f"{call}, which is not one more than the thresholds")
    for value, cell in _cells(samples, thresholds).items():
        if not _inside(value, intervals[cell]):
            raise ConformanceError(f"{call}, but interval {cell} lacks the value {value}")
        if exclusive and sum(_inside(value, interval) for interval in intervals) > 1:
            raise ConformanceError(f"{call}, of which several hold {value}")


def intervals_hold_their_values(theory: Theory, rng: Random) -> None:
    _intervals(theory, rng, exclusive=False)


def intervals_partition_the_line(theory: Theory, rng: Random) -> None:
    _intervals(theory, rng, exclusive=True)


def _test_points(samples: _Samples) -> tuple[list[Atom], list[Term]]:
    given = [atom for _ in range(samples.rng.randint(1, 2)) for atom in samples.thresholds(samples.term())]
    return given, samples.theory.test_points(samples.x, given)


def points_can_be_assigned(theory: Theory, rng: Random) -> None:
    samples = _Samples(theory, rng)
    given, points = _test_points(samples)
    for point in points:
        if not set(variables(point)) <= set(variables(*given)) - {samples.x}:
            raise ConformanceError(f"test_points(x, {given}) has {point}, which reads x or a stranger")
        if samples.x.sort is Sort.INT and not point.integral:
            raise ConformanceError(f"test_points(x, {given}) has {point}, which need not be an integer")


def points_stand_for_all_values(theory: Theory, rng: Random) -> None:
    samples = _Samples(theory, rng)
    given, points = _test_points(samples)
    line = list(samples.line())

    def cell(valuation: Mapping[Var, Value]) -> tuple[Value, ...]:
        return tuple(evaluate(atom, valuation) for atom in given)

    offered = {cell(line[0] | {samples.x: evaluate(point, line[0])}) for point in points}
    missed = [valuation for valuation in line if cell(valuation) not in offered]
    _expect(not missed, lambda: f"test_points(x, {given}) = {points}, of which none is like {missed[0]}")


def few_values_fill_intervals(theory: Theory, rng: Random) -> None:
    samples = _Samples(theory, rng)
    if not (thresholds := samples.thresholds(samples.term())):
        return
    limit = rng.randint(0, 8)
    values = theory.few_values(thresholds, limit)
    call = f"few_values({thresholds}, {limit}) = {values}"
    _expect(len(values) <= limit, lambda: f"{call}, which is too many")
    filled = {sum((value, False) >= atom.position for atom in thresholds) for value in values}
    _expect(not filled & {0, len(thresholds)}, lambda: f"{call}, which reaches into an unbounded interval")
    missed = [value for value, cell in _cells(samples, thresholds).items() if cell in filled and value not in values]
    _expect(not missed, lambda: f"{call}, which leaves out {missed[0]} of an interval that it starts on")


def ranks_have_positive_steps(theory: Theory, rng: Random) -> None:
    samples = _Samples(theory, rng)
    constants = [samples.number(rng.choice(samples.variables).sort) for _ in range(rng.randint(0, 3))]
    step = theory.step(constants, attempt := rng.randint(0, 4))
    _expect(isinstance(step, int | Fraction) and step > 0, lambda: f"step({constants}, {attempt}) = {step}")
    thresholds = samples.thresholds(samples.term())
    for rank in theory.ranks(thresholds, step) if thresholds else ():
        if rank.step <= 0 or not set(variables(rank.term)) <= set(variables(*thresholds)):
            raise ConformanceError(f"ranks({thresholds}, {step}) has {rank}, which has no step or reads a stranger")


def ranks_fall_towards_the_thresholds(theory: Theory, rng: Random) -> None:
    samples = _Samples(theory, rng)
    x = samples.x
    if not (thresholds := samples.thresholds(build.term(x))):
        return
    ranks = theory.ranks(thresholds, 1)
    for value, cell in _cells(samples, thresholds).items():
        if cell in (0, len(thresholds)):
            nearer = value + (1 if cell == 0 else -1)
            pairs = ((evaluate(term, {x: value}), evaluate(term, {x: nearer}), step) for term, step in ranks)
            if not any(now >= 0 and then <= now - step for now, then, step in pairs):
                raise ConformanceError(
                    f"ranks({thresholds}, 1) = {ranks}, of which none falls from {value} to {nearer}"
                )


def residues_survive_strides(theory: Theory, rng: Random) -> None:
    samples = _Samples(theory, rng)
    x, unit = samples.x, samples.number(samples.x.sort) or 2
    term = build.term(x) - build.term(samples.variables[1]) * rng.randint(0, 1)
    strides = [exact(unit * rng.choice((1, -1, 2, 3))) for _ in range(rng.randint(1, 2))]
    for residue in theory.residues(term, strides):
        for point in samples.line():
            if any(evaluate(residue, point) != evaluate(residue, point | {x: point[x] + s}) for s in strides):
                raise ConformanceError(f"residues({term}, {strides}) has {residue}, which a stride changes at {point}")


REQUIRED = (
    normalisation_keeps_meaning,
    intervals_hold_their_values,
    points_can_be_assigned,
    few_values_fill_intervals,
    ranks_have_positive_steps,
    residues_survive_strides,
)
PRECISE = (intervals_partition_the_line, points_stand_for_all_values, ranks_fall_towards_the_thresholds)


def check_theory(theory: Theory, *, precise: bool = False, trials: int = 100, seed: int = 0) -> None:
    """Try each property so many times, and raise `ConformanceError` at the first failure."""
    numeric = theory.sorts and theory.sorts <= {Sort.INT, Sort.REAL}
    _expect(numeric, lambda: f"the sorts of '{theory.name}' must be Sort.INT, Sort.REAL or both")
    for holds in REQUIRED + (PRECISE if precise else ()):
        rng = Random(seed)
        for _ in range(trials):
            holds(theory, rng)


def main(arguments: Sequence[str]) -> int:
    import argparse

    from theories.registry import TheoryError, theory_for

    parser = argparse.ArgumentParser(prog="python -m theories.conformance", description="Test an installed theory.")
    parser.add_argument("name")
    parser.add_argument("--precise", action="store_true", help="also test what only precision needs")
    parser.add_argument("--trials", type=int, default=100, help="how often to try each property")
    options = parser.parse_args(arguments)
    try:
        check_theory(theory_for((), options.name), precise=options.precise, trials=options.trials)
    except TheoryError as error:
        parser.error(str(error))
    except ConformanceError as error:
        print(f"{options.name} does not conform: {error}")
        return 1
    print(f"{options.name} conforms")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
