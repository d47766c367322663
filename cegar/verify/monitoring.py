"""The game in which monitors follow the requirements, and a machine's registers beside the monitors' cells."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count

from games.composition import Composition
from games.objective.requirements import demand
from games.objective.viewing import view
from games.problem import Problem, heads_for
from games.reductions.memory import with_memory
from games.strategy import Memory, Strategy
from games.transducer import Transducer
from smtbridge import Bridge
from theories import build
from theories.syntax import Expr, Var
from theories.walk import Substitution


class Monitored:
    """`problem` has the original's plays and winner, a state variable for each cell, and a simple objective."""

    def __init__(self, original: Problem) -> None:
        self._original = original
        self._viewed = view(original.requirements, original.state)
        self._cells = {cell.var: cell for cell in self._viewed.memory}
        simple = replace(original, requirements=demand(self._viewed.objective))
        self._reduction = with_memory(simple, self._viewed.memory)
        self.problem = self._reduction.problem

    def lift(self, strategy: Strategy) -> Strategy:
        return replace(self._reduction.lift(strategy), view=self._viewed.view)

    def machine(self, machine: Transducer, bridge: Bridge) -> Transducer:
        """A machine for the original as one for `problem` that plays the same.

        The machines that infsynth writes keep the monitors as registers. One that is proved to equal the cell of its
        name gives way to that, so that no search has to find the equation. Any other gets a name of its own.
        """
        shared = {var: self._cells[var] for var in machine.registers if var in self._cells}
        places = list(Composition(self._original, machine).places.values()) if shared else []
        while differing := [x for x, cell in shared.items() if not self._copies(machine, places, cell, bridge)]:
            shared = {var: cell for var, cell in shared.items() if var not in differing}
            machine = self._apart(machine, differing)
        names = {var.name for var in self._cells}
        machine = self._apart(machine, [var for var in machine.registers if var.name in names and var not in shared])

        def own(values: Mapping[Var, Expr]) -> dict[Var, Expr]:
            return {var: value for var, value in values.items() if var not in shared}

        edges = [[edge._replace(updates=own(edge.updates)) for edge in row] for row in machine.edges]
        return machine._replace(edges=edges, registers=own(machine.registers))

    def _copies(self, machine: Transducer, places: list[tuple[str, int]], cell: Memory, bridge: Bridge) -> bool:
        """Whether the register starts and changes as the cell does, while all that share a name are equal."""
        problem = self._original
        differences = [build.conj((problem.initial, build.neg(build.same(machine.registers[cell.var], cell.initial))))]
        for location, state in places:
            for edge in machine.edges[state] if state >= 0 else ():
                if edge.updates[cell.var] is cell.update:
                    continue
                differs = build.conj((edge.label, build.neg(build.same(edge.updates[cell.var], cell.update))))
                for step in (problem.transitions[index] for index in problem.outgoing[location]):
                    there = {heads_for(name).var: build.truth(name == step.target) for name in problem.location}
                    differences.append(
                        Substitution(problem.flags(location) | there)(build.conj((step.relation(), differs)))
                    )
        return bridge.sat(build.disj(differences)) is None

    def _apart(self, machine: Transducer, registers: Collection[Var]) -> Transducer:
        problem = self.problem
        taken = {var.name for var in (*problem.state, *problem.inputs, *problem.outputs, *machine.registers)}
        fresh = (name for k in count() if (name := f"register[{k}]") not in taken)
        new = {var: Var(next(fresh), var.sort) for var in registers}
        rename = Substitution({old: build.expr(var) for old, var in new.items()})

        def renamed(values: Mapping[Var, Expr]) -> dict[Var, Expr]:
            return {new.get(var, var): rename(value) for var, value in values.items()}

        edges = [[x._replace(label=rename(x.label), updates=renamed(x.updates)) for x in row] for row in machine.edges]
        return machine._replace(edges=edges, registers=renamed(machine.registers))
