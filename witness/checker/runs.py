"""Whether some run that a player wins by its colours satisfies an LTL formula.

The formula is never translated whole. Disjunctions become separate questions, `G F p` and `F G p` become conditions on
strongly connected components, and the other conjuncts are multiplied into the automaton one at a time.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from games.graph import components
from games.objective.ltl import Ltl
from smtbridge import Deadline, Unknown
from witness.checker.letters import Buchi, Letters
from witness.checker.normal import normalise, parts
from witness.checker.sets import Label


class Edge(NamedTuple):
    source: int
    target: int
    label: Label
    colour: int
    marks: int = 0


class _Graph(NamedTuple):
    """Stands for the runs from state 0 that the player wins by colours, and that meet the three conditions below."""

    edges: Sequence[Edge]
    persistent: Label
    """From some point on, every letter is in this."""
    recurring: tuple[Label, ...] = ()
    """Each of these holds a letter again and again."""
    marks: int = 0
    """So many marks are each seen again and again."""

    @property
    def size(self) -> int:
        return len({edge.source for edge in self.edges})


def _links(pairs: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    links: dict[int, list[int]] = {}
    for source, target in pairs:
        links.setdefault(source, []).append(target)
    return links


def _reached(starts: Iterable[int], links: dict[int, list[int]]) -> set[int]:
    seen = set(starts)
    pending = list(seen)
    while pending:
        new = set(links.get(pending.pop(), ())) - seen
        seen |= new
        pending += new
    return seen


def _cycles(edges: Sequence[Edge]) -> list[list[Edge]]:
    """The edges inside each strongly connected component that has any."""
    found = components(_links((edge.source, edge.target) for edge in edges))
    number = {state: index for index, component in enumerate(found) for state in component}
    inside: dict[int, list[Edge]] = {}
    for edge in edges:
        if number[edge.source] == number.get(edge.target):
            inside.setdefault(number[edge.source], []).append(edge)
    return list(inside.values())


class Runs:
    """The runs of a parity automaton, from state 0, whose greatest recurring colour has the given parity."""

    def __init__(self, edges: Iterable[Edge], parity: int, letters: Letters, deadline: Deadline) -> None:
        self._parity = parity
        self._letters = letters
        self._deadline = deadline
        self._all = self._trim(_Graph([edge for edge in edges if edge.label != letters.nothing], letters.everything))

    def can_satisfy(self, formula: Ltl) -> bool:
        """Exact. Raises `Unknown` at the deadline."""
        pending = [(self._all, list(parts(normalise(formula), "&")))]
        while pending:
            graph, conjuncts = pending.pop()
            choices = [conjunct for conjunct in conjuncts if len(parts(conjunct, "|")) > 1]
            graph, others = self._constrain(graph, [conjunct for conjunct in conjuncts if conjunct not in choices])
            graph, deferred = self._narrow(graph, others)
            if graph.edges and choices:
                rest = [*choices[1:], *deferred]
                pending += [(graph, [*parts(option, "&"), *rest]) for option in parts(choices[0], "|")]
                continue
            for conjunct in deferred:
                if graph.edges:
                    graph, _ = self._product(graph, self._letters.automaton(conjunct))
            if graph.edges:
                return True
        return False

    def _constrain(self, graph: _Graph, conjuncts: Sequence[Ltl]) -> tuple[_Graph, list[Ltl]]:
        """Impose the conjuncts that need no automaton, and return the others."""
        others = []
        for conjunct in conjuncts:
            if (label := self._letters.condition(conjunct, "GF")) is not None:
                graph = graph._replace(recurring=(*graph.recurring, label))
            elif (label := self._letters.condition(conjunct, "FG")) is not None:
                graph = graph._replace(persistent=graph.persistent & label)
            else:
                others.append(conjunct)
        return self._trim(graph) if len(others) < len(conjuncts) else graph, others

    def _narrow(self, graph: _Graph, conjuncts: Sequence[Ltl]) -> tuple[_Graph, list[Ltl]]:
        """Impose the conjuncts that add no states. The others are returned, and only remove what no run of theirs uses.

        That over-approximates. It keeps a sink from being multiplied by all conjuncts before the one that rules it out.
        """
        deferred = []
        for conjunct in conjuncts:
            if not graph.edges:
                break
            product, origin = self._product(graph, self._letters.automaton(conjunct))
            if product.size <= graph.size:
                graph = product
                continue
            deferred.append(conjunct)
            used: dict[tuple[int, int, int, int], Label] = {}
            for source, target, label, colour, marks in product.edges:
                key = origin[source], origin[target], colour, marks % (1 << graph.marks)
                used[key] = used.get(key, self._letters.nothing) | label
            graph = graph._replace(edges=[Edge(s, t, label, c, m) for (s, t, c, m), label in used.items()])
        return graph, deferred

    def _product(self, graph: _Graph, other: Buchi) -> tuple[_Graph, list[int]]:
        """The runs that the other automaton accepts too, and for each new state the state that it came from."""
        leaving: dict[int, list[Edge]] = {}
        for edge in graph.edges:
            leaving.setdefault(edge.source, []).append(edge)
        pairs = [(0, 0)]
        number = {(0, 0): 0}
        edges = []
        nothing = self._letters.nothing
        for source, (state, other_state) in enumerate(pairs):
            self._keep_time()
            for _, target, label, colour, marks in leaving.get(state, ()):
                for other_label, other_target, other_marks in other.edges[other_state]:
                    if (both := label & other_label) != nothing:
                        if (pair := (target, other_target)) not in number:
                            number[pair] = len(pairs)
                            pairs.append(pair)
                        edges.append(Edge(source, number[pair], both, colour, marks | other_marks << graph.marks))
        product = graph._replace(edges=edges, marks=graph.marks + other.marks)
        return self._trim(product), [state for state, _ in pairs]

    def _trim(self, graph: _Graph) -> _Graph:
        """The same runs, without the edges that none of them takes. No edge is left if there is no run."""
        useful = _reached([0], _links((edge.source, edge.target) for edge in graph.edges))
        useful &= _reached(self._accepting(graph), _links((edge.target, edge.source) for edge in graph.edges))
        return graph._replace(edges=[edge for edge in graph.edges if edge.source in useful and edge.target in useful])

    def _accepting(self, graph: _Graph) -> Iterator[int]:
        """A state of each maximal set of edges that a run can go round for ever."""
        nothing = self._letters.nothing
        pending = _cycles([edge for edge in graph.edges if edge.label & graph.persistent != nothing])
        recurring = [label & graph.persistent for label in graph.recurring]
        while pending:
            self._keep_time()
            edges = pending.pop()
            marks = 0
            for edge in edges:
                marks |= edge.marks
            if marks + 1 == 1 << graph.marks and all(any(e.label & x != nothing for e in edges) for x in recurring):
                top = max(edge.colour for edge in edges)
                if top % 2 == self._parity:
                    yield edges[0].source
                else:
                    pending += _cycles([edge for edge in edges if edge.colour < top])

    def _keep_time(self) -> None:
        if self._deadline.expired:
            raise Unknown("time ran out while the automaton was checked")
