"""Random terms, formulas, objectives and games, over integers (`lia`) and over reals mixed with integers (`lra`).

`Dice` makes them from any `random.Random`. `games` and `dice` are its Hypothesis strategies.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

from hypothesis import strategies as st

from games.objective import ltl
from games.objective.ltl import Prop, always, eventually
from games.objective.requirements import demand, map_requirements
from games.problem import Location, Problem, Transition, at
from theories import build
from theories.build import conj, disj, neg
from theories.syntax import TRUE, Flag, Sort, Term, Var, exact
from theories.walk import Substitution

THEORIES = ("lia", "lra")
HALF = Fraction(1, 2)


@dataclass(frozen=True, repr=False)
class Game:
    problem: Problem
    values: dict | None
    """For a bounded game, each variable's values. In a dense game they stand for all others between them."""
    dense: bool = False

    def __repr__(self):
        return describe(self.problem)


def describe(problem):
    groups = {"inputs": problem.inputs, "outputs": problem.outputs, "state": problem.state}
    lines = [f"{name}: " + ", ".join(f"{v}: {v.sort.value}" for v in group) for name, group in groups.items()]
    lines += [f"location {x.name}: domain {x.domain}; playable {x.playable}" for x in problem.locations]
    lines += [f"start {problem.start} with {problem.initial}"]
    lines += [f"{t.source} -> {t.target} if {t.guard} do {dict(t.updates)}" for t in problem.transitions]
    lines += [f"{x.kind} of block {x.block}: {x.formula}" for x in problem.requirements]
    return "\n".join(["", *lines])


class Dice:
    """Simpler outcomes come first in every choice, since failures are shrunk towards those.

    A dense game lets reals take any value in their range, but only compares them with integers, copies them and shifts
    them by integers. Values between the same two integers are then alike, so halves stand for them all.
    """

    def __init__(self, rng, theory, dense=False):
        self.rng = rng
        self.theory = theory
        self.dense = dense

    def pick(self, *options):
        return options[self.rng.randint(0, len(options) - 1)]

    def some(self, low, high, make):
        return [make() for _ in range(self.rng.randint(low, high))]

    def variable(self, name):
        real = self.theory == "lra" and (self.dense or self.pick(True, True, True, False))
        return Var(name, Sort.REAL if real else Sort.INT)

    def value(self, var):
        if var.sort is Sort.BOOL:
            return self.pick(False, True)
        return exact(Fraction(self.rng.randint(-8, 8), 1 if var.sort is Sort.INT else self.pick(1, 2, 3)))

    def valuation(self, variables):
        return {var: self.value(var) for var in variables}

    def constant(self):
        return self.pick(0, 1, 2, -1, 3, *([HALF, 3 * HALF] if self.theory == "lra" and not self.dense else []))

    def term(self, variables):
        numbers = [build.term(var) for var in variables if var.sort is not Sort.BOOL]
        term = self.pick(*numbers)
        if self.dense:
            return term
        term = term * self.pick(1, 1, 1, 1, -1, 2, 3) + self.pick(*numbers) * self.pick(0, 0, 0, 1, -1, -1, 2, -2)
        shape = self.pick(*["linear"] * 12, "mod", "mod", "div", "abs")
        if shape == "abs":
            return build.absolute(term)
        if shape == "linear" or not term.integral:
            return term
        return (build.mod if shape == "mod" else build.div)(term, self.pick(2, 3))

    def comparison(self, term):
        return self.pick(build.le, build.ge, build.eq, build.lt, build.gt)(term, self.constant())

    def literal(self, variables):
        var = self.pick(*variables)
        formula = Flag(var) if var.sort is Sort.BOOL else self.comparison(self.term(variables))
        return self.pick(formula, formula, neg(formula))

    def formula(self, variables):
        return self.pick(conj, disj)([self.literal(variables) for _ in range(self.pick(1, 1, 2))])

    def update(self, var, variables):
        """A term of the variable's sort."""
        value = self.pick(
            lambda: build.term(var),
            lambda: build.term(var) + 1,
            lambda: build.term(var) - 1,
            lambda: build.term(var) + self.pick(1, -1, 2, -2),
            lambda: build.const(self.constant()),
            lambda: self.term(variables),
            lambda: self.term(variables) + (0 if self.dense else build.term(var)),
            lambda: build.ite(self.literal(variables), build.term(var) - 1, self.term(variables)),
        )()
        return build.floor(value) if var.sort is Sort.INT else value

    def temporal(self, condition, depth):
        """Any formula over conditions that `condition` makes."""
        if depth == 0:
            return Prop(condition())
        operator = self.pick("G", "F", "X", "&", "|", "U", "!", "W", "R")
        operands = (
            self.temporal(condition, self.rng.randint(0, depth - 1)) for _ in range(1 + (operator not in "GFX!"))
        )
        return ltl.apply(operator, *operands)

    def objective(self, condition):
        def prop():
            return Prop(condition())

        def part():
            return self.pick(
                lambda: eventually(prop()),
                lambda: always(prop()),
                lambda: always(eventually(prop())),
                lambda: eventually(always(prop())),
                lambda: always(ltl.implies(prop(), self.pick(eventually, ltl.next_step)(prop()))),
                lambda: self.temporal(condition, 3),
            )()

        return self.pick(part, part, lambda: ltl.conj((part(), part())), lambda: ltl.implies(part(), part()))()

    def game(self, bounded):
        return GameMaker(self, bounded).game()


class GameMaker:
    def __init__(self, dice, bounded):
        self.dice = dice
        self.bounded = bounded
        self.state = [dice.variable(name) for name in "xy"[: dice.pick(1, 1, 2)]]
        self.state += [Var("b", Sort.BOOL)] * dice.pick(0, 0, 0, 1)
        self.inputs = dice.pick([Var("r", Sort.BOOL)], [dice.variable("i")], [dice.variable("i"), Var("r", Sort.BOOL)])
        self.inputs += [dice.variable("j")] * dice.pick(0, 0, 0, 0, 0, 1)
        self.outputs = [Var("g", Sort.BOOL)] * dice.pick(1, 1, 0)
        self.seen = [*self.state, *self.inputs, *self.outputs]
        self.names = ["l0", "l1", "l2"][: dice.pick(1, 1, 2, 2, 3)]
        self.values = {var: self._values(var) for var in self.seen}

    def _values(self, var):
        if var.sort is Sort.BOOL:
            return False, True
        low = self.dice.pick(0, -1)
        if var.sort is Sort.INT:
            return tuple(range(low, low + self.dice.pick(3, 4)))
        return tuple(exact(low + HALF * n) for n in range(5))

    def within(self, var, value):
        """The value is one that the variable may take."""
        if not self.bounded or var.sort is Sort.BOOL:
            return TRUE
        values = self.values[var]
        if var.sort is Sort.REAL and not self.dice.dense:
            return disj(build.eq(value, point) for point in values)
        return conj((build.ge(value, values[0]), build.le(value, values[-1])))

    def domain(self, variables):
        return conj(self.within(var, build.expr(var)) for var in variables)

    def location(self, name):
        resting = conj(build.same(build.expr(var), build.literal(self.values[var][0])) for var in self.inputs)
        allowed = self.dice.pick(TRUE, TRUE, disj((resting, self.dice.formula([*self.inputs, *self.state]))))
        return Location(name, self.domain(self.state), conj((self.domain(self.inputs), allowed)))

    def transition(self, source):
        dice = self.dice
        guards, updates = [dice.pick(lambda: TRUE, *[lambda: dice.formula(self.seen)] * 3)()], {}
        for var in self.state:
            if dice.pick(*[False] * 6, True):
                guards += [self.within(var, build.expr(var.next)), self.relation(var)]
            else:
                updates[var] = dice.literal(self.seen) if var.sort is Sort.BOOL else dice.update(var, self.seen)
                guards.append(self.within(var, updates[var]))
        return Transition(source, dice.pick(*self.names), conj(guards), updates)

    def relation(self, var):
        dice = self.dice
        if var.sort is Sort.BOOL:
            return disj((Flag(var.next), dice.literal(self.seen)))
        after = build.term(var.next) * (1 if dice.dense else dice.pick(1, 1, 1, 2))
        return conj(dice.some(1, 2, lambda: dice.comparison(after - (0 if dice.dense else dice.term(self.seen)))))

    def transitions(self, source):
        """Where no functional transition applies, one that keeps the state does. So nobody is ever stuck."""
        made = self.dice.some(1, 3, lambda: self.transition(source))
        otherwise = neg(disj(t.guard for t in made if len(t.updates) == len(self.state)))
        kept = {var: build.expr(var) for var in self.state}
        return [*made, Transition(source, self.dice.pick(*self.names), otherwise, kept)]

    def condition(self):
        dice = self.dice
        return dice.pick(
            *[lambda: dice.formula(self.state)] * 4,
            *[lambda: dice.formula(self.seen)] * 2,
            lambda: dice.formula([*self.state, *(var.next for var in self.state)]),
            *[lambda: at(dice.pick(*self.names))] * (len(self.names) - 1),
        )()

    def game(self):
        dice = self.dice
        origin = conj(
            neg(Flag(var)) if var.sort is Sort.BOOL else build.eq(build.term(var), dice.pick(0, 1))
            for var in self.state
        )
        initial = dice.pick(origin, origin, TRUE, disj((origin, dice.formula(self.state))))
        problem = Problem(
            "random",
            tuple(self.inputs),
            tuple(self.outputs),
            tuple(self.state),
            tuple(map(self.location, self.names)),
            self.names[0],
            conj((initial, self.domain(self.state))),
            tuple(transition for name in self.names for transition in self.transitions(name)),
            demand(dice.objective(self.condition)),
        )
        return Game(problem, self.values if self.bounded else None, dice.dense)


def dice(theory):
    return st.randoms(use_true_random=False, note_method_calls=False).map(lambda rng: Dice(rng, theory))


def random_game(rng, theory, bounded):
    return Dice(rng, theory, dense=bounded and theory == "lra" and rng.randint(0, 1) == 1).game(bounded)


def games(theory, bounded):
    return st.randoms(use_true_random=False).map(lambda rng: random_game(rng, theory, bounded))


def _rewritten(problem, images, update, rename=lambda var: var):
    new = Substitution(images)
    return replace(
        problem,
        inputs=tuple(map(rename, problem.inputs)),
        outputs=tuple(map(rename, problem.outputs)),
        state=tuple(map(rename, problem.state)),
        locations=tuple(Location(x.name, new(x.domain), new(x.playable)) for x in problem.locations),
        initial=new(problem.initial),
        transitions=tuple(
            replace(t, guard=new(t.guard), updates={rename(x): update(x, new(u)) for x, u in t.updates.items()})
            for t in problem.transitions
        ),
        requirements=map_requirements(problem.requirements, new),
    )


def renamed(problem):
    """The same game with new names, which sort the other way round."""
    variables = sorted((*problem.inputs, *problem.outputs, *problem.state), key=lambda var: var.name, reverse=True)
    new = {var: Var(f"v{index}", var.sort) for index, var in enumerate(variables)}
    images = {var: build.expr(new[var]) for var in new} | {x.next: build.expr(new[x].next) for x in problem.state}
    return _rewritten(problem, images, lambda _, value: value, new.__getitem__)


def shifted(problem, var, offset):
    """The same game, in which a numeric state variable or input is greater by the offset throughout."""
    images: dict[Var, Term] = {copy: build.term(copy) - offset for copy in (var, var.next)}
    return _rewritten(problem, images, lambda updated, value: value + offset if updated is var else value)
