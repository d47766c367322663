"""Random specifications of several requirements, with bounded operators and operators of the past.

All are bounded games, and small, so that the explicit-state solver decides each in a few milliseconds.
"""

from dataclasses import replace

from fuzz.arenas import Dice, Game, GameMaker
from games.objective import ltl
from games.objective.ltl import Prop, always, eventually, implies, next_step
from games.objective.requirements import Requirement
from games.problem import Location, Problem, Transition
from theories import build
from theories.build import conj, disj, neg
from theories.syntax import TRUE, Flag, Sort, Var


class Formulas:
    """Temporal formulas in which `cause` makes the conditions that trigger, and `effect` those that are demanded."""

    def __init__(self, dice, cause, effect):
        self.dice = dice
        self.pick = dice.pick
        self._cause = cause
        self._effect = effect

    def window(self, operators, operand):
        """Monitors spell out a window of up to 3 steps, and count a longer one."""
        low, length = self.pick((0, 1), (0, 4), (0, 2), (0, 4), (1, 0), (1, 2), (0, 5), (1, 4), (4, 0), (4, 1))
        return ltl.window(self.pick(*operators), low, low + length, operand)

    def past(self, condition, depth=1):
        def below():
            return self.past(condition, depth - 1) if depth and self.pick(0, 0, 0, 1) else Prop(condition())

        return self.pick(
            lambda: ltl.apply(self.pick("Y", "Y", "O", "H"), below()),
            lambda: ltl.apply("S", below(), below()),
            lambda: self.window("OH", Prop(condition())),
            lambda: ltl.neg(ltl.apply(self.pick("Y", "O"), below())),
        )()

    def cause(self):
        return self.past(self._cause) if self.pick(0, 0, 0, 1) else Prop(self._cause())

    def effect(self):
        return self.past(self._effect, 0) if self.pick(*[0] * 9, 1) else Prop(self._effect())

    def any(self, depth):
        if depth == 0:
            return self.pick(self.effect, self.effect, self.cause)()
        operator = self.pick("G", "F", "X", "&", "|", "U", "!", "W", "R", "window")
        operands = [self.any(self.pick(*range(depth))) for _ in range(1 + (operator in "&|UWR"))]
        return self.window("FG", operands[0]) if operator == "window" else ltl.apply(operator, *operands)

    def duty(self):
        return self.pick(
            self.effect,
            lambda: next_step(self.effect()),
            lambda: eventually(self.effect()),
            lambda: self.window("F", self.effect()),
            lambda: self.window("FG", self.effect()),
            lambda: ltl.neg(self.window("FG", self.effect())),
            lambda: ltl.apply(self.pick("W", "U"), self.effect(), self.pick(self.cause, self.effect)()),
            lambda: ltl.apply("R", self.cause(), self.effect()),
            lambda: self.any(2),
        )()

    def recurrence(self):
        return always(eventually(self.effect()))

    def response(self):
        answer = eventually(Prop(self._effect()))
        return always(implies(Prop(self._cause()), self.pick(answer, answer, next_step(answer))))

    def fairness(self):
        return implies(always(eventually(Prop(self._cause()))), always(eventually(Prop(self._effect()))))

    def requirement(self):
        return self.pick(
            *[lambda: always(implies(self.cause(), self.duty()))] * 6,
            self.recurrence,
            lambda: always(ltl.iff(self.cause(), self.pick(self.effect, lambda: next_step(self.effect()))())),
            lambda: eventually(always(self.effect())),
            self.duty,
            lambda: self.any(2),
        )()


def on_an_arena(rng):
    """Several requirements, in up to two blocks, on an arena with locations and arithmetic."""
    dice = Dice(rng, "lia")
    maker = GameMaker(dice, bounded=True)
    game, formulas = maker.game(), Formulas(dice, maker.condition, maker.condition)
    kinds = dice.pick(["guarantee"], ["assumption", "guarantee"], ["guarantee"] * 2, ["assumption", *["guarantee"] * 2])
    requirements = tuple(Requirement(kind, formulas.requirement(), block=dice.pick(0, 0, 0, 1)) for kind in kinds)
    return replace(game, problem=replace(game.problem, requirements=requirements))


class _Plant:
    """An arena of one transition, as a specification that is all formulas has. It grows a unit at a time."""

    def __init__(self, rng, inputs):
        self.dice = Dice(rng, "lia")
        self.pick = self.dice.pick
        self.inputs = [Var(name, Sort.BOOL) for name in "rs"[:inputs]]
        self.outputs, self.state, self.initial, self.guards, self.requirements = [], [], [], [], []
        self.updates = {}
        self.values = dict.fromkeys(self.inputs, (False, True))
        self.dense = False

    def literal(self, conditions):
        condition = self.pick(*conditions)
        return self.pick(condition, neg(condition))

    def condition(self, conditions):
        return self.pick(conj, disj)([self.literal(conditions) for _ in range(self.pick(1, 1, 1, 2))])

    @property
    def sensed(self):
        return [Flag(var) for var in self.inputs]

    def switch(self, output=False):
        """The conditions on a new Boolean that the controller sets: an output, or a state variable."""
        var = Var(f"g{len(self.values)}", Sort.BOOL)
        self.values[var] = False, True
        if output or self.pick(True, False):
            self.outputs.append(var)
            return [Flag(var)]
        self.state.append(var)
        self.initial += [neg(Flag(var))] * self.pick(1, 0)
        return [Flag(var.next), Flag(var.next), Flag(var)]

    def _number(self, values):
        var = Var(f"x{len(self.values)}", Sort.INT)
        self.state.append(var)
        self.values[var] = tuple(values)
        return var, build.term(var)

    def gauge(self, top, up, down, rates=(1, 1)):
        """A new integer from 0 to `top` that the arena moves at these rates, and that stops at its ends."""
        var, now = self._number(range(top + 1))
        self.initial.append(build.eq(now, self.pick(0, top, top // 2)))
        higher = build.ite(build.le(now, top - rates[0]), now + rates[0], build.const(top))
        lower = build.ite(build.ge(now, rates[1]), now - rates[1], build.const(0))
        self.updates[var] = build.ite(up, higher, build.ite(down, lower, now))
        return now

    def described(self, causes):
        """The conditions on a new integer whose dynamics are guarantees, which also keep it from 0 to 2.

        No other requirement can tell apart the values on one side of that range, so -1 and 3 stand for them.
        """
        var, now = self._number(range(-1, 4))
        self.dense, after = True, build.term(var.next)
        self.initial.append(build.eq(now, self.pick(0, 1)))

        def step():
            return build.eq(after, self.pick(now, now + 1, now - 1, build.const(0), build.const(2)))

        when, near = self.condition(causes), conj((build.le(after - now, 1), build.ge(after - now, -1)))
        rules = self.pick(
            lambda: [disj((step(), step(), step()))],
            lambda: [build.implies(when, step()), build.implies(neg(when), step())],
            lambda: [build.implies(when, step()), build.implies(neg(when), disj((step(), step())))],
            lambda: [build.implies(when, step())],
            lambda: [near],
        )()
        self.demand(always(Prop(rule)) for rule in (*rules, build.ge(after, 0), build.le(after, 2)))
        return [build.le(now, 0), build.eq(now, 1), build.ge(now, 2), build.le(after, 0), build.ge(after, 2)]

    def formulas(self, causes, effects):
        return Formulas(self.dice, lambda: self.condition(causes), lambda: self.condition(effects))

    def demand(self, formulas, kind="guarantee", block=0):
        self.requirements += [Requirement(kind, formula, block=block) for formula in formulas]

    def perhaps_assume(self, controlled):
        """Mostly about the inputs, but sometimes one that the controller can break."""
        formulas = self.formulas([*self.sensed, *controlled], [*self.sensed, *controlled * self.pick(0, 0, 0, 1)])
        made = [self.pick(formulas.recurrence, formulas.requirement)() for _ in range(self.pick(0, 0, 1, 1, 1))]
        self.demand(made, "assumption")

    def game(self):
        step = Transition("run", "run", conj(self.guards), self.updates)
        variables = map(tuple, (self.inputs, self.outputs, self.state))
        arena = (Location("run"),), "run", conj(self.initial), (step,)
        return Game(Problem("random", *variables, *arena, tuple(self.requirements)), self.values, self.dense)


def contract(rng):
    """Requirements that compete for a few Booleans."""
    plant = _Plant(rng, rng.randint(1, 2))
    controlled = [x for _ in range(plant.pick(1, 1, 2)) for x in plant.switch()]
    formulas = plant.formulas([*plant.sensed * 3, *controlled], [*controlled * 4, *plant.sensed[:1]])
    plant.demand(formulas.requirement() for _ in range(plant.pick(1, 2, 2, 3)))
    plant.perhaps_assume(controlled)
    return plant.game()


def of_parts(rng):
    """Units that share only inputs, unless an assumption, a guard or a last guarantee ties them together after all."""
    plant, units = _Plant(rng, rng.randint(1, 2)), []
    for _ in range(plant.pick(2, 2, 2, 3)):
        own = plant.switch(output=(gauged := plant.pick(False, False, False, True)))
        if gauged:
            own.append(build.le(plant.gauge(2, plant.literal(own[:1]), plant.literal(plant.sensed)), plant.pick(0, 1)))
        plant.guards += [disj((plant.literal(own[:1]), plant.literal(plant.sensed)))] * plant.pick(0, 0, 0, 0, 1)
        formulas = plant.formulas([*plant.sensed * 3, *own], own)
        plant.demand([formulas.requirement()], block=plant.pick(0, 0, 0, 1))
        units.append(own)
    tie = disj(plant.literal(own[:1]) for own in units[:2])
    plant.demand([always(Prop(tie))] * plant.pick(*[0] * 9, 1))
    plant.perhaps_assume(plant.pick(*units))
    return plant.game()


def of_goals(rng):
    """So many responses or fairness pairs that the solver tries stronger goals, and fewer."""
    plant = _Plant(rng, 2)
    controlled = [plant.switch()[0] for _ in range(2)]
    formulas = plant.formulas(plant.sensed, controlled)
    shapes = plant.pick([formulas.fairness] * 2, [formulas.fairness] * 2 + [formulas.response], [formulas.response] * 5)
    plant.demand(shape() for shape in shapes)
    plant.demand([always(Prop(disj(map(plant.literal, ([x] for x in controlled)))))] * plant.pick(1, 0))
    plant.demand(always(implies(formulas.effect(), formulas.cause())) for _ in range(plant.pick(0, 1, 1, 2)))
    plant.demand([always(eventually(Prop(plant.condition(plant.sensed))))] * plant.pick(0, 0, 1), "assumption")
    return plant.game()


def of_dynamics(rng):
    """A number whose dynamics are written as guarantees, which the solver turns into updates."""
    plant = _Plant(rng, 1)
    switches = [x for _ in range(plant.pick(1, 0)) for x in plant.switch()]
    own = plant.described([*plant.sensed, *switches])
    formulas = plant.formulas([*plant.sensed * 3, *own], [*own, *switches])
    plant.demand(formulas.requirement() for _ in range(plant.pick(1, 1, 2)))
    plant.perhaps_assume(own)
    return plant.game()


def of_budgets(rng):
    """Two numbers that move at different rates, against limits and deadlines: the winning region has slanted faces."""
    plant = _Plant(rng, 1)
    pick, on = plant.pick, plant.switch(output=True)[0]
    drives = [on, neg(on), conj((on, plant.sensed[0])), conj((neg(on), plant.sensed[0]))]
    tops = pick(4, 6, 9), pick(5, 8, 12)
    numbers = [plant.gauge(top, pick(*drives), pick(TRUE, *drives), (pick(1, 2, 3), pick(1, 2))) for top in tops]
    inside = [bound for x, top in zip(numbers, tops, strict=True) for bound in (build.ge(x, 1), build.lt(x, top))]
    low, high = (Prop(pick(build.le(x, 1), build.ge(x, top - 1))) for x, top in zip(numbers, tops, strict=True))
    plant.demand([next_step(next_step(always(Prop(pick(*inside)))))])
    late = always(implies(Prop(plant.sensed[0]), ltl.window("F", 0, pick(4, 6), low)))
    plant.demand([pick(always(eventually(low)), always(implies(low, high)), late, eventually(ltl.conj((low, high))))])
    plant.demand([always(eventually(Prop(plant.literal(plant.sensed))))] * pick(0, 1), "assumption")
    return plant.game()


def of_races(rng):
    """A vehicle must get far again and again, on a charge that it gains only at home."""
    plant = _Plant(rng, 1)
    pick, out = plant.pick, plant.switch(output=True)[0]
    far = plant.gauge(pick(6, 8, 9), pick(out, conj((out, plant.sensed[0]))), neg(out), (1, pick(1, 2)))
    charge = plant.gauge(full := pick(14, 18, 24), build.le(far, 0), TRUE, (pick(3, 8), pick(1, 1, 2)))
    plant.initial = [build.eq(far, pick(0, 2)), build.eq(charge, full)]
    plant.demand([always(Prop(build.ge(charge, 1))), always(eventually(Prop(build.ge(far, pick(3, 5, 6)))))])
    plant.demand([always(eventually(Prop(plant.sensed[0])))] * pick(0, 1), "assumption")
    return plant.game()
