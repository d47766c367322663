"""Several back ends as one, whose answer counts only if all of them give it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.protocol import Backend, Solver
from theories.syntax import Formula, Value, Var


class UnanimousSolver:
    def __init__(self, solvers: Mapping[str, Solver]) -> None:
        self._solvers = solvers

    def add(self, formula: Formula) -> None:
        for solver in self._solvers.values():
            solver.add(formula)

    def push(self) -> None:
        for solver in self._solvers.values():
            solver.push()

    def pop(self) -> None:
        for solver in self._solvers.values():
            solver.pop()

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        answers = {name: solver.check(assumptions, deadline) for name, solver in self._solvers.items()}
        if len(set(answers.values())) > 1:
            said = ", ".join(f"{name} says {'sat' if answer else 'unsat'}" for name, answer in answers.items())
            raise Unknown(f"the back ends disagree: {said}")
        return all(answers.values())

    def values(self, variables: Sequence[Var]) -> list[Value]:
        return next(iter(self._solvers.values())).values(variables)

    def core(self) -> list[Formula]:
        """The union of the cores, so that each solver vouches for it."""
        return list(dict.fromkeys(assumption for solver in self._solvers.values() for assumption in solver.core()))

    def close(self) -> None:
        for solver in self._solvers.values():
            solver.close()


class UnanimousBackend:
    """It has no native procedures: the generic ones put each of their checks to every member."""

    def __init__(self, members: Mapping[str, Backend]) -> None:
        self._members = members

    @property
    def version(self) -> str:
        return " + ".join(member.version for member in self._members.values())

    def solver(self) -> UnanimousSolver:
        return UnanimousSolver({name: member.solver() for name, member in self._members.items()})
