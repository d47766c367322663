"""Assumptions on their own: which steps break them, and whether the environment can meet them unaided."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from cegar.diagnosis.arena import Unrolling, Watched, satisfy
from cegar.diagnosis.watches import Way, watched
from games.objective.ltl import TOP, Prop
from games.problem import Problem, at
from smtbridge import Bridge
from theories import build
from theories.syntax import FALSE, TRUE, Atom, Formula, Sort, Var
from theories.walk import atoms, postorder, substitute, variables

_LOOKAHEAD = 8
_MOST_SCRIPTS = 16
_LARGEST_REGION = 150
"""In nodes. Beyond it, the solver is the quicker way."""


def doubts(problem: Problem, bridge: Bridge) -> list[Premise]:
    """The blocks' assumptions that a controller might defeat. With none, every winner is honest."""
    blocks: dict[int, list[int]] = {}
    for index, requirement in enumerate(problem.requirements):
        if requirement.assumed and not requirement.enforced and requirement.formula is not TOP:
            blocks.setdefault(requirement.block, []).append(index)
    premises = (Premise(problem, indices, bridge) for indices in blocks.values())
    return [premise for premise in premises if not premise.separated]


def on_start(problem: Problem, index: int) -> Formula | None:
    """What the requirement says, if that is a condition on the initial state."""
    formula = problem.requirements[index].formula
    return formula.formula if isinstance(formula, Prop) and set(variables(formula)) <= set(problem.state) else None


def _large(region: Formula) -> bool:
    return sum(1 for _ in postorder(region)) > _LARGEST_REGION


class Premise:
    """Some assumptions together. Raises `Unknown` at the bridge's deadline.

    A step *keeps* them if it breaks none, and does not end in a state from which every play breaks one within a few
    steps. So an assumption about the state is broken by the step that leads to a bad state, and by whoever chose it.
    """

    def __init__(self, problem: Problem, indices: Sequence[int], bridge: Bridge) -> None:
        self.indices = tuple(indices)
        self.watches = {index: watched(problem, index) for index in indices}
        self.block = problem.requirements[indices[0]].block if indices else None
        self.lively = [index for index, watch in self.watches.items() if watch.duties]
        self.arena = arena = Watched(problem, (cell for x in self.watches.values() for cell in x.cells), bridge)
        self.unbroken = build.neg(build.disj(x.breaks for x in self.watches.values()))
        self.avoided: Formula = FALSE
        """The region in which a step that keeps them may not end."""
        for ahead in range(_LOOKAHEAD + 1):
            self.kept = build.conj((self.unbroken, build.neg(arena.after(self.avoided))))
            self.keepable = arena.can(self.kept)
            """Over a region and the inputs: some move keeps them."""
            self.doomed = build.neg(arena.offers(self.keepable))
            """The region in which no step keeps them."""
            self.lasting = self._never(build.conj((self.kept, arena.after(self.doomed))))
            """Whether each step that keeps them can be followed by another."""
            if self.lasting or ahead == _LOOKAHEAD or _large(self.doomed):
                break
            self.avoided = self.doomed

    def _never(self, condition: Formula) -> bool:
        return not self.arena.occurs(condition) or not self.arena.occurs(self.arena.can(condition))

    @cached_property
    def hopeless(self) -> bool:
        """True only if no play meets them."""
        return not self.arena.starts(build.neg(self.doomed))

    @cached_property
    def breakable(self) -> bool:
        """False only if it is never up to the controller whether a step keeps them."""
        return self.arena.chosen(self.kept) and not self._never(build.conj((self.keepable, build.neg(self.kept))))

    @cached_property
    def dependent(self) -> tuple[int, ...]:
        """Over-approximates those whose liveness the environment cannot bring about alone, from wherever it is."""
        duties = [(index, ways) for index, x in self.watches.items() for ways in x.duties]
        chosen = [(index, next((way for way in ways if self._forces(way)), None)) for index, ways in duties]
        failed = [index for index, way in chosen if way is None]
        steady = build.conj(way.steady for _, way in chosen if way)
        if not failed and steady is not TRUE:
            failed = [index for index, way in chosen if way and not self._forces(Way(steady, way.goal))]
        return tuple(dict.fromkeys(failed))

    @property
    def needs_help(self) -> bool:
        """False only if the environment can always go on to meet them, against any controller that keeps them."""
        return not self.lasting or bool(self.dependent)

    @cached_property
    def autonomous(self) -> bool:
        """True only if, but for a condition on the start, they speak of inputs that no move has any effect on.

        All that can then be wrong is that they contradict each other.
        """
        problem = self.arena.problem
        formulas = [problem.requirements[index].formula for index in self.ongoing]
        playable = {location.playable for location in problem.locations}
        return len(playable) == 1 and set(variables(*formulas, *playable)) <= set(problem.inputs)

    @property
    def ongoing(self) -> list[int]:
        """Those that are not conditions on the start."""
        return [index for index in self.indices if on_start(self.arena.problem, index) is None]

    @property
    def separated(self) -> bool:
        """True only if no controller can stand in their way. Then every controller that wins is honest."""
        return not (self.hopeless or self.breakable or self.needs_help)

    def _forces(self, way: Way) -> bool:
        """True only if the environment's attractor to the goal, by steady steps, holds all states not doomed."""
        arena = self.arena
        attractor: Formula = FALSE
        for _ in range(_LOOKAHEAD):
            nearer = build.conj((way.steady, build.disj((way.goal, arena.after(attractor)))))
            escapes = arena.can(build.conj((self.kept, build.neg(nearer))))
            before, attractor = attractor, arena.offers(build.conj((self.keepable, build.neg(escapes))))
            if not arena.occurs(build.neg(build.disj((attractor, self.doomed)))):
                return True
            if _large(attractor) or not arena.occurs(build.conj((attractor, build.neg(before)))):
                break
        return False


class Openings:
    """Shows a controller honest with no game: wherever it gets, a short script of inputs leads to each goal.

    Scripts are guessed from states for which there is none yet, and Horn clauses prove that no such state is left.
    """

    def __init__(self, premise: Premise, loop: Problem, bridge: Bridge) -> None:
        """`loop` is the controller's closed loop."""
        self._premise = premise
        self._bridge = bridge
        cells = (cell for cell in premise.arena.cells if cell.var not in loop.state)
        self._steps = Unrolling(Watched(loop, cells, bridge))
        self._playable = build.conj(build.implies(at(x.name), x.playable) for x in loop.locations)

    def suffice(self) -> bool:
        """True only if the controller is honest. Raises `Unknown` at the deadline."""
        premise = self._premise
        goals = [
            [way.goal for way in ways if way.steady is TRUE] for x in premise.watches.values() for ways in x.duties
        ]
        return (
            all(goals)
            and not (premise.breakable and self._reaching(build.conj((premise.keepable, build.neg(premise.kept)))))
            and (premise.lasting or not self._reaching(premise.doomed))
            and all(any(map(self._stays_near, options)) for options in goals)
        )

    def _reaching(self, event: Formula) -> Formula | None:
        blameless = build.neg(self._premise.doomed if self._premise.lasting else self._premise.avoided)
        return self._steps.reaching(self._premise.kept, build.conj((blameless, event)), self._bridge)

    def _stays_near(self, goal: Formula) -> bool:
        failures: list[Formula] = []
        while state := self._reaching(build.conj(failures)):
            if len(failures) == _MOST_SCRIPTS or (script := self._script(state, goal)) is None:
                return False
            failures.append(self._fails(script, goal, f"/{len(failures)}"))
        return True

    def _script(self, state: Formula, goal: Formula) -> list[Formula] | None:
        """For each step from the state to the goal, the inputs. A number follows a bound that it meets, if it can."""
        steps, problem = self._steps, self._steps.arena.problem
        conditions = atoms(goal, self._premise.kept, self._playable)
        bounds = {var: list(_bounds(var, conditions, steps.arena.state)) for var in problem.inputs}
        with self._bridge.session() as session:
            session.add(state)
            for last in range(_LOOKAHEAD):
                session.add(build.conj((steps.step(last), steps.at(last, self._premise.kept))))
                wishes = [steps.at(step, x) for step in range(last + 1) for own in bounds.values() for x in own]
                if session.check([steps.at(last, goal)]) and satisfy(session, [steps.at(last, goal)], wishes):
                    return [
                        build.conj(
                            next(filter(now.meets, own), build.same(build.expr(var), build.literal(now.values[var])))
                            for var, own in bounds.items()
                        )
                        for now in steps.read(session, last + 1)
                    ]
        return None

    def _fails(self, script: Sequence[Formula], goal: Formula, tag: str) -> Formula:
        """Over the state of step 0 and variables of its own: the script is not playable, or misses the goal."""
        steps = self._steps
        fails: Formula = TRUE
        for step, inputs in reversed(list(enumerate(script))):
            astray = build.disj(
                (build.neg(steps.at(step, self._premise.kept)), build.conj((steps.at(step, build.neg(goal)), fails)))
            )
            played = build.implies(steps.at(step, self._playable), build.conj((steps.step(step), astray)))
            fails = build.conj((steps.at(step, inputs), played))
        own = set(variables(fails)).difference(steps.state(0))
        return substitute(fails, {var: build.expr(var.tagged(var.tag + tag)) for var in own})


def _bounds(var: Var, conditions: Iterable[Atom], state: Sequence[Var]) -> Iterator[Formula]:
    """Equations that put the input on or beside a bound that depends on the state. Each has a solution in any state."""
    for atom in conditions:
        if var in dict(atom.term.parts):
            bound = build.solve_for(var, atom.term - atom.bound)
            if variables(bound) and set(variables(bound)) <= set(state) and (bound.integral or var.sort is Sort.REAL):
                yield from (build.eq(build.term(var), bound + shift) for shift in (0, 1, -1))
