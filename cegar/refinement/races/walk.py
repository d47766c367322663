"""An attractor that is computed exactly, piece by piece, and that leaps wherever its pieces begin to repeat."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from enum import Enum, auto
from types import TracebackType
from typing import NamedTuple, Self, TypeAlias

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.product import Edge
from cegar.refinement import rays
from cegar.refinement.facts import Facts
from cegar.refinement.races.courses import Course, Stride, between, making_headway
from cegar.refinement.races.front import STEPS, WIDEST, Front, Piece
from games.bdd import Bdd
from smtbridge import Bridge
from theories import build
from theories.syntax import Formula
from theories.walk import atoms, variables

Nearer: TypeAlias = Callable[[Edge], Bdd]
"""The steps along an edge that bring the walk's player nearer."""
_IDLE = (5, 30)
"""A walk ends after so many steps with no leap, if they have found so many pieces at some vertex."""
_LEAST = 2
_LONGEST = 120
_FACES = 8
_RECHECKS = 4
SECONDS = 20
"""Solvers may never answer on floors, and no budget of work would notice."""
_SHORT = 5
"""A ray that holds for no more steps is not followed."""


class Manner(Enum):
    """From the one that claims most to the one that claims least."""

    COARSE = auto()
    """Outer faces, and no variable that only affects the speed."""
    OUTER = auto()
    INNER = auto()


class Ground(NamedTuple):
    abstraction: Abstraction
    bridge: Bridge
    facts: Facts


class Walk:
    """A context, since it keeps a solver for each vertex."""

    def __init__(
        self,
        ground: Ground,
        places: Mapping[int, tuple[Bdd, Bdd]],
        predecessor: Callable[[int, Nearer], Bdd],
        manner: Manner,
    ) -> None:
        """For each vertex, `places` has the region to start from and the states that matter."""
        self.closed = False
        """Whether a further step would add nothing."""
        self.arrived = False
        """Whether it has stopped because it had come far enough."""
        self.generous = False
        """Whether a later manner would have claimed less."""
        self.coarsened = False
        """Whether it has dropped a variable."""
        self.history: list[list[Stride]] = []
        self._ground = ground
        self._known = ground.facts
        self._places = places
        self._predecessor = predecessor
        self._manner = manner
        self._sessions = ExitStack()
        self._fronts: dict[int, Front] = {}
        self._leaders: Mapping[int, int] = {}
        self._forgotten: set[tuple[int, Formula]] = set()
        updates = (pair for move in ground.abstraction.moves.known.values() for pair in move.numbers.items())
        self._scaled = {
            x.tagged("") for x, cases in updates for _, y in cases if y.coefficient(x.tagged("")) not in (0, 1, -1)
        }
        """The variables that grow or decay by a factor, and so at no constant rate."""
        self._doubted: set[object] = set()

    def __enter__(self) -> Self:
        abstraction, bridge = self._ground.abstraction, self._ground.bridge
        with ExitStack() as sessions:
            for vertex, (start, care) in self._places.items():
                session = sessions.enter_context(bridge.limited(SECONDS).session())
                self._fronts[vertex] = Front(abstraction, start, care, session, self._known)
            self._sessions = sessions.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._sessions.__exit__(kind, error, trace)

    def region(self, vertex: int) -> Bdd:
        return self._fronts[vertex].region()

    def bounds(self) -> list[Formula]:
        """Enough to say what it has reached."""
        return _bounds(piece for front in self._fronts.values() for piece in front.essential(front.pieces))

    def covers_all(self) -> bool:
        """Whether, once closed, it gets to all states that matter. It walks on into the gaps of its inner faces."""
        if any(front.finds() for front in self._fronts.values()):
            return False
        for front in self._fronts.values():
            front.overlooked.clear()
        if any(front.finds() for front in self._fronts.values()):
            self.run()
        return not any(front.overlooked or front.finds() for front in self._fronts.values())

    def swept_bounds(self) -> list[Formula]:
        return _bounds(x.piece for strides in self.history for x in strides if x.ray)

    def lasting_bounds(self) -> list[Formula]:
        """Those of the rays that no later one has swallowed."""
        swept = (x for strides in self.history for x in strides if x.ray)
        return _bounds(x.piece for x in swept if x.piece in self._fronts[x.vertex].pieces)

    def faces(self) -> list[Formula]:
        return [bound for bound in self.swept_bounds() if len(variables(bound)) > 1]

    def run(self, enough: Callable[[Nearer], bool] = lambda _: False, leaders: Mapping[int, int] | None = None) -> None:
        """A vertex with a leader takes that one's pieces for its own, until the leaders have got as far as they can."""
        self._leaders, self.generous = leaders or {}, bool(leaders)
        idle, latest = list[int](), dict[int, list[Piece]]()
        for _ in range(_LONGEST):
            self.arrived = enough(nearer := self._into({}))
            if self.arrived or (len(idle) >= _IDLE[0] and sum(idle) >= _IDLE[1]):
                return
            found = self._step(nearer)
            if any(len(own) > WIDEST for own in found.values()) or len({x.term for x in atoms(*self.faces())}) > _FACES:
                return
            self.history.append([Stride(vertex, piece) for vertex, own in found.items() for piece in own])
            if not any(found.values()):
                self.closed, self._leaders, idle = not self._leaders, {}, []
                if self.closed:
                    return
            elif self._leap({vertex: list(between(latest.get(vertex, ()), own)) for vertex, own in found.items()}):
                idle, found = [], {x: self._start_over(x, latest.get(x, []), own) for x, own in found.items()}
            else:
                idle.append(max(_LEAST, *map(len, found.values())))
            latest = found

    def _start_over(self, vertex: int, earlier: list[Piece], later: list[Piece]) -> list[Piece]:
        """What followed from the first steps of a ray would go on beside what follows from all of it, so it goes.

        A piece that has come back unchanged owes nothing to a ray. Returns the later ones that stay.
        """
        front = self._fronts[vertex]
        stale = [piece for piece in (*earlier, *later) if (vertex, piece.formula) not in self._forgotten]
        self._forgotten.update((vertex, piece.formula) for piece in stale)
        front.forget(stale)
        return [piece for piece in later if piece in front.pieces]

    def _step(self, nearer: Nearer) -> dict[int, list[Piece]]:
        found: dict[int, list[Piece]] = {}
        likely: list[Piece] = []
        for vertex, front in self._fronts.items():
            if vertex not in self._leaders:
                found[vertex] = front.cover(self._predecessor(vertex, nearer), likely)
                if len(found[vertex]) > WIDEST:
                    break
                if self._manner is Manner.COARSE and (wider := front.coarsened(found[vertex])) != found[vertex]:
                    found[vertex], self.coarsened, self.generous = wider, True, True
                likely += [piece for piece in found[vertex] if piece not in likely]
        return found

    def _into(self, courses: Mapping[int, Iterable[Course]]) -> Nearer:
        """The steps into what is reached, and those that make headway into what the courses sweep."""
        for vertex, leader in self._leaders.items():
            self._fronts[vertex].pieces = list(self._fronts[leader].pieces)
        regions = {vertex: front.region() for vertex, front in self._fronts.items()}
        headway = {vertex: build.disj(map(self._headway, own)) for vertex, own in courses.items()}

        def nearer(edge: Edge) -> Bdd:
            steps = edge.move.after(regions.get(edge.target, self._ground.abstraction.manager.false))
            ahead = headway.get(self._leaders.get(edge.target, edge.target))
            steps |= self._ground.abstraction.manager.false if ahead is None else edge.move.encode(ahead)
            self._ground.abstraction.meter.spend(4 * steps.dag_size)
            return steps

        return nearer

    def _headway(self, course: Course) -> Formula:
        return making_headway(self._hull(course, inner=False).formula, course.ray)

    def _hull(self, course: Course, *, inner: bool) -> Piece:
        return Piece(course.flags, course.ray.hull(course.steps, self._known.lattices, inner=inner))

    def _leap(self, courses: Mapping[int, list[Course]]) -> bool:
        """Follow each course for as long as every step along it makes headway. Returns whether any was followed."""
        courses = {
            v: [x for x in own if self._scaled.isdisjoint(variables(*x.ray.advancing))] for v, own in courses.items()
        }
        if not any(courses.values()):
            return False
        far = build.const(3)
        courses = {
            v: [x for x in own if self._fronts[v].finds(x.flags, x.ray.after(far))] for v, own in courses.items()
        }
        proposed = courses
        for _ in range(_RECHECKS):  # One that is cut short may have carried another.
            nearer, before = self._into(courses), courses
            courses = {vertex: list(self._holding(vertex, own, nearer)) for vertex, own in courses.items()}
            if courses == before or sum(map(len, before.values())) == 1 or not any(courses.values()):
                break
        self.history.append([])
        for vertex, own in proposed.items():
            for course in own:
                held = next((x for x in courses[vertex] if x.ray is course.ray), None)
                if held or (self.coarsened and self._is_steady(vertex, course)):
                    self._sweep(vertex, held or course)
        return bool(self.history[-1])

    def _holding(self, vertex: int, courses: list[Course], nearer: Nearer) -> Iterator[Course]:
        front = self._fronts[vertex]
        missed = front.decoded(~self._predecessor(vertex, nearer)) if courses else build.truth(False)
        for course in courses:
            within = [] if course.steps is None else [build.le(build.term(STEPS), course.steps)]
            stray = build.conj((course.flags, course.ray.after(build.term(STEPS)), *within, missed))
            if (steps := front.fewest_steps(stray, 2, _SHORT)) is None:
                yield course
            elif steps > _SHORT:
                yield course._replace(steps=steps - 1)

    def _is_steady(self, vertex: int, course: Course) -> bool:
        """Whether a race has gone at these rates before. Coarse pieces can, although no exact step does."""
        seen = (key := (vertex, course.flags, frozenset(course.ray.rates.items()))) in self._doubted
        self._doubted.add(key)
        return seen and min(course.ray.rates.values()) < 0

    def _sweep(self, vertex: int, course: Course) -> None:
        front = self._fronts[vertex]
        inner, outer = (self._hull(course, inner=x) for x in (True, False))
        piece = front.irredundant(inner if self._manner is Manner.INNER else outer)
        front.forget([old for old in front.pieces if front.lies_in(old, [piece])])
        front.pieces.append(piece)
        self.history[-1].append(Stride(vertex, piece, course.ray))
        if inner != outer:
            self.generous = True
            front.overlooked.append(outer)


def _bounds(pieces: Iterable[Piece]) -> list[Formula]:
    return [bound for piece in pieces for bound in rays.bounds(piece.polyhedron)]
