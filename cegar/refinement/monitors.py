"""Phase monitors: memory that watches a play without steering it, for predicates and ranks to read."""

from __future__ import annotations

from collections.abc import Sequence

from games.problem import Problem
from games.strategy import Memory
from theories import build
from theories.syntax import FALSE, Flag, Formula, Sort, Var


def count(problem: Problem) -> int:
    """How many phase monitors the problem has been given."""
    number = 0
    while _bit(number, 0) in problem.state:
        number += 1
    return number


def phase_monitor(problem: Problem, patterns: Sequence[Formula]) -> tuple[list[Memory], list[Formula]]:
    """A counter that waits for each pattern of steps in turn, for ever; and the test for being in each phase."""
    bits = [_bit(count(problem), index) for index in range((len(patterns) - 1).bit_length())]
    phases = [
        build.conj(Flag(bit) if phase >> index & 1 else build.neg(Flag(bit)) for index, bit in enumerate(bits))
        for phase in range(len(patterns))
    ]
    memory = []
    for index, bit in enumerate(bits):
        flips = build.disj(
            build.conj((phases[phase], pattern))
            for phase, pattern in enumerate(patterns)
            if (phase ^ (phase + 1) % len(patterns)) >> index & 1
        )
        memory.append(Memory(bit, FALSE, build.iff(Flag(bit), build.neg(flips))))
    return memory, phases


def _bit(monitor: int, index: int) -> Var:
    return Var(f"phase[{monitor}][{index}]", Sort.BOOL)
