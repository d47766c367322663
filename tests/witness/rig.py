"""A test rig for generated controllers. Its monitors are Spot's, made from the requirements alone."""

import copy
import random
from fractions import Fraction

from games.objective import ltl
from games.problem import at
from tests.witness import replay
from theories import build
from theories.syntax import TRUE, And, Atom, Branch, Flag, Floor, Ite, Not, Or, Sort, Term, Var
from theories.walk import atoms, postorder


def compiled(formulas):
    """A function from a valuation to the formulas' truths."""
    names, lines = {}, []
    for node in postorder(*formulas):
        parts = [names[child] for child in node.children()]
        match node:
            case Var():
                text = f"values[nodes[{len(names)}]]"
            case Term():
                text = " + ".join([*(f"{k!r} * {names[x]}" for x, k in node.parts), repr(node.constant)])
            case Atom():
                text = f"{parts[0]} {'<' if node.strict else '<='} {node.bound!r}"
            case And() | Or():
                text = (" and " if isinstance(node, And) else " or ").join(parts)
            case Branch() | Ite():
                text = "{1} if {0} else {2}".format(*parts)
            case Flag() | Not() | Floor():
                text = {Flag: "{}", Not: "not {}", Floor: "{} // 1"}[type(node)].format(*parts)
            case _:
                text = str(node is TRUE)
        names[node] = f"v{len(names)}"
        lines.append(f"    {names[node]} = {text}\n")
    scope = {"Fraction": Fraction, "nodes": list(names)}
    exec(f"def truths(values):\n{''.join(lines)}    return ({''.join(f'{names[x]},' for x in formulas)})", scope)
    return scope["truths"]


class Judge:
    """Follows one requirement. After a violation it goes on from where it was."""

    def __init__(self, requirement):
        self.requirement = requirement
        self._leaves = {leaf: f"p{index}" for index, leaf in enumerate(ltl.propositions(requirement.formula))}
        self._truths = compiled(list(self._leaves))
        text = ltl.render(ltl.unrolled(requirement.formula), self._leaves.get)
        self._automaton = replay.spot.translate(text, "monitor", "det")
        self._moves = {}
        self.first = self._automaton.get_init_state_number()

    def after(self, state, values):
        """None if the step is a violation."""
        if (key := (state, self._truths(values))) not in self._moves:
            letter = dict(zip(self._leaves.values(), key[1], strict=True))
            edges = (x for x in self._automaton.out(state) if replay.allows(self._automaton, x.cond, letter))
            self._moves[key] = next((edge.dst for edge in edges), None)
        return self._moves[key]


class Rig:
    """Drives the Python of a controller with inputs that change now and then, so that timers run out."""

    def __init__(self, problem, text, seed=0):
        self.problem = problem
        self._controller = replay.load(text)["Controller"]
        self._chance = random.Random(seed)
        self._assumptions = [Judge(x) for x in problem.requirements if x.assumed and not x.enforced]
        self._guarantees = [Judge(x) for x in problem.requirements if not x.assumed]
        self._bounds = {var: [build.const(0)] for var in problem.inputs}
        rules = [*(x.playable for x in problem.locations), *(x.guard for x in problem.transitions)]
        for atom in atoms(*ltl.propositions(problem.objective), *rules):
            for var in (var for var, _ in atom.term.parts if var in self._bounds):
                bound = build.solve_for(var, atom.term - atom.bound)
                self._bounds[var] += [bound] * all(x in problem.state for x, _ in bound.parts)
        self.restart()

    def restart(self, state=None):
        self.controller = self._controller(state)
        self._open = self._assumptions
        self.log = []
        """For each step: inputs, outputs and the controller after it."""
        self._states = {judge: judge.first for judge in (*self._assumptions, *self._guarantees)}
        self._inputs = {var.name: var.default for var in self.problem.inputs}
        self._restless = self._chance.choice((0.02, 0.1, 0.5))

    def _value(self, var, wild):
        if var.sort is Sort.BOOL:
            return self._chance.random() < 0.5
        bound = self._chance.choice(self._bounds[var])
        value = bound.constant + sum(k * self.controller.state[x.name] for x, k in bound.parts)
        offset = self._chance.choice((-1, 0, 0, 1, 2, *(-wild, wild) * 2 * bool(wild)))
        return value + offset if var.sort is Sort.INT else Fraction(value) + Fraction(offset, 4)

    def _tried(self, inputs):
        problem, before, after = self.problem, self.controller, copy.copy(self.controller)
        outputs = after.step(inputs)
        values = {at(name).var: name == before.location for name in problem.location}
        values |= {var: inputs[var.name] for var in problem.inputs} | {
            var: outputs[var.name] for var in problem.outputs
        }
        values |= {var: before.state[var.name] for var in problem.state}
        return outputs, after, values | {var.next: after.state[var.name] for var in problem.state}

    def step(self, glitch=False):
        """A step that keeps the assumptions, or breaks one: the guarantees that it violates. None if there is none."""
        for attempt in range(400):
            rate = min(1, self._restless + attempt / 30)
            changed = (var for var in self.problem.inputs if self._chance.random() < rate)
            inputs = self._inputs | {var.name: self._value(var, 40 * glitch) for var in changed}
            try:
                tried = self._tried(inputs)
            except ValueError:
                continue
            if any(judge.after(self._states[judge], tried[2]) is None for judge in self._open) == glitch:
                return self.play(inputs, tried)
        return None

    def play(self, inputs, tried=None):
        outputs, self.controller, self.values = tried or self._tried(inputs)
        self._inputs = inputs
        self.log.append((inputs, outputs, self.controller))
        states = {judge: judge.after(state, self.values) for judge, state in self._states.items()}
        self._open = [judge for judge in self._open if not isinstance(judge.requirement.formula, ltl.Prop)]
        self._states |= {judge: state for judge, state in states.items() if state is not None}
        return [judge.requirement for judge in self._guarantees if states[judge] is None]

    def agrees(self, c_program):
        """Whether the C plays the logged steps alike, and reports as many broken assumptions."""
        first = self._controller().state
        commands = [
            [0, *c_program.numbers({}, {}, first)],
            *([1, *c_program.numbers(x, {}, {})] for x, _, _ in self.log),
        ]
        places = list(self.problem.location)
        return c_program.run(commands, broken=True)[1:] == [
            [
                0,
                places.index(after.location),
                *c_program.numbers(x, y, after.state, c_program.chosen),
                len(after.broken),
            ]
            for x, y, after in self.log
        ]
