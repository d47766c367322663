"""An explicit-state solver for bounded games: the oracle of the fuzz tests. It shares only data types with infsynth.

It lists every step of the arena, lets Spot's automaton for the whole objective read them, and solves the parity game
with the recursive algorithm of Zielonka (1998).
"""

import math
from collections import defaultdict
from functools import cache, lru_cache, reduce
from itertools import product
from operator import itemgetter

import spot

from games.objective import ltl
from games.problem import at
from games.strategy import Player, proposition
from theories.syntax import And, Atom, Branch, Flag, Floor, Ite, Not, Or, Term, Truth, Var
from theories.walk import postorder


def value(node, env):
    return _evaluator(node)(env)


@lru_cache(20_000)
def _evaluator(node):
    """The node as a function of a valuation."""
    if isinstance(node, Var | Flag):
        return itemgetter(node.var if isinstance(node, Flag) else node)
    below = [_evaluator(child) for child in node.children()]
    first = below[0] if below else None
    match node:
        case Atom(bound=bound, strict=strict):
            return (lambda env: first(env) < bound) if strict else (lambda env: first(env) <= bound)
        case Term(constant=0, parts=((_, 1),)):
            return first
        case Term(constant=constant):
            parts = [(_evaluator(leaf), factor) for leaf, factor in node.parts]
            return lambda env: sum([factor * leaf(env) for leaf, factor in parts], constant)
        case Not():
            return lambda env: not first(env)
        case And():
            return reduce(lambda one, other: lambda env: one(env) and other(env), below)
        case Or():
            return reduce(lambda one, other: lambda env: one(env) or other(env), below)
        case Branch() | Ite():
            condition, then, otherwise = map(_evaluator, (node.condition, node.then, node.otherwise))
            return lambda env: then(env) if condition(env) else otherwise(env)
        case Floor():
            return lambda env: math.floor(first(env))
        case Truth(value=truth):
            return lambda _: truth


def recall(formula, history, now):
    """Whether a formula with no future holds in the present step, by the textbook's definitions.

    `now` has the propositions' values, and gains those of the other subformulas. `history` has the earlier values of
    subformulas, latest first.
    """
    if formula not in now:
        below = [recall(operand, history, now) for operand in formula.children()]
        operator, before = formula.operator, history.get(formula.children()[0], ())
        if isinstance(formula, ltl.Window):
            now[formula] = (any if operator == "O" else all)((below[0], *before)[formula.low : formula.high + 1])
        elif operator in "!&|":
            now[formula] = not below[0] if operator == "!" else (all if operator == "&" else any)(below)
        elif operator == "Y":
            now[formula] = any(before[:1])
        elif operator == "H":
            now[formula] = below[0] and all(history.get(formula, ())[:1])
        else:
            now[formula] = below[-1] or (any(history.get(formula, ())[:1]) and (operator == "O" or below[0]))
    return now[formula]


def parity_reader(objective):
    """A max-odd automaton for the objective: its start, and its function (state, letter) -> (state, colour).

    A letter has the values of `ltl.propositions`. Spot gets the bounded operators as they are. What it takes for
    propositions may be formulas of the past, for which the state holds the last few steps.
    """
    nodes = list(postorder(objective, stop=ltl.Prop))
    past = [x for x in nodes if not isinstance(x, ltl.Prop) and x.operator in ltl.PAST]
    kept = defaultdict(int)
    for x in past:
        remembered = x.children()[0] if isinstance(x, ltl.Window) or x.operator == "Y" else x
        kept[remembered] = max(kept[remembered], x.high if isinstance(x, ltl.Window) else 1)
    leaves = {}

    @cache
    def written(x):
        if isinstance(x, ltl.Prop) or x in past:
            return leaves.setdefault(x, f"p{len(leaves)}")
        below = [written(operand) for operand in x.children()]
        operator = f"{x.operator}[{x.low}:{x.high}]" if isinstance(x, ltl.Window) else x.operator
        return f"({f' {operator} '.join(below)})" if below[1:] else f"({operator} {below[0]})"

    automaton = spot.translate(written(objective), "parity max odd", "deterministic", "complete", "colored", "low")
    flags = [spot.buddy.bdd_ithvar(automaton.register_ap(name)) for name in leaves.values()]

    @cache
    def moved(state, values):
        cube = spot.buddy.bddtrue
        for flag, holds in zip(flags, values, strict=True):
            cube &= flag if holds else spot.buddy.bdd_not(flag)
        (edge,) = (edge for edge in automaton.out(state) if edge.cond & cube != spot.buddy.bddfalse)
        return edge.dst, edge.acc.max_set() - 1

    @cache
    def recalled(rows, letter):
        now = dict(zip((x for x in nodes if isinstance(x, ltl.Prop)), letter, strict=True))
        history = dict(zip(kept, rows, strict=True))
        values = tuple(recall(x, history, now) for x in leaves)
        return values, tuple((now[x], *history[x])[:length] for x, length in kept.items())

    def read(state, letter):
        values, rows = recalled(state[1], letter)
        following, colour = moved(state[0], values)
        return (following, rows), colour

    return (automaton.get_init_state_number(), ((),) * len(kept)), read


class Arena:
    """The steps of a bounded game, each as a valuation of everything that the objective can read."""

    def __init__(self, game):
        self.problem = game.problem
        self.values = game.values | {var.next: game.values[var] for var in game.problem.state}

    def extensions(self, env, variables):
        for values in product(*(self.values[var] for var in variables)):
            yield env | dict(zip(variables, values, strict=True))

    def starts(self):
        return [env for env in self.extensions({}, self.problem.state) if value(self.problem.initial, env)]

    def playable(self, location, env):
        return value(self.problem.location[location].playable, env)

    def inputs(self, location, env):
        return [asked for asked in self.extensions(env, self.problem.inputs) if self.playable(location, asked)]

    def completed(self, transition, env):
        """The step, if the transition allows it. The outputs and the free next values must be there."""
        step = env | {var.next: value(update, env) for var, update in transition.updates.items()}
        return [(transition.target, step)] if value(transition.guard, step) else []

    def replies(self, location, env):
        for index in self.problem.outgoing[location]:
            transition = self.problem.transitions[index]
            free = [var.next for var in self.problem.state if var not in transition.updates]
            for chosen in self.extensions(env, [*self.problem.outputs, *free]):
                yield from self.completed(transition, chosen)

    def remembered(self, env):
        """What a position holds besides the location: here, the state."""
        return tuple((var, env[var.next]) for var in self.problem.state)


class Restricted(Arena):
    """The arena in which the winner does only what its strategy says. Where that is nothing legal, it is stuck."""

    def __init__(self, game, strategy):
        super().__init__(game)
        self.strategy = strategy

    def starts(self):
        starts = [env for env in super().starts() if self.strategy.start in (None, env)]
        return [env | {m.var: value(m.initial, env) for m in self.strategy.memory} | {"state": 0} for env in starts]

    def _played(self, location, env):
        rings = (
            ring for ring in self.strategy.rings() if self.strategy.nodes[ring.node][:2] == (location, env["state"])
        )
        choices = next((ring.choices for ring in rings if value(ring.region, env)), ())
        for choice in [choice for choice in choices if value(choice.guard, env)][:1]:
            played = dict(env)
            for var, term in choice.values:
                played[var] = value(term, played)
            yield choice.transition, played

    def inputs(self, location, env):
        if self.strategy.winner is Player.CONTROLLER:
            return super().inputs(location, env)
        return [played for _, played in self._played(location, env) if self.playable(location, played)]

    def replies(self, location, env):
        if self.strategy.winner is Player.ENVIRONMENT:
            yield from super().replies(location, env)
            return
        for index, played in self._played(location, env):
            if index in self.problem.outgoing[location]:
                yield from self.completed(self.problem.transitions[index], played)

    def remembered(self, env):
        automaton = self.strategy.automaton
        letter = {proposition(index).var: value(leaf, env) for index, leaf in enumerate(automaton.propositions)}
        state = next((edge.target for edge in automaton.edges[env["state"]] if value(edge.guard, letter)), None)
        memory = ((memory.var, value(memory.update, env)) for memory in self.strategy.memory)
        return *super().remembered(env), *memory, ("state", state)


class ParityGame:
    """Vertices are numbers. Player 1, the controller, wins if the greatest recurring colour is odd."""

    def __init__(self):
        self.owner, self.colour, self.successors, self.predecessors = [], [], [], defaultdict(list)

    def vertex(self, owner, colour, successors=()):
        self.owner.append(owner)
        self.colour.append(colour)
        self.successors.append(set())
        self.link(len(self.owner) - 1, successors)
        return len(self.owner) - 1

    def link(self, source, targets):
        for target in set(targets):
            self.successors[source].add(target)
            self.predecessors[target].append(source)

    def attractor(self, player, target, within):
        attracted, pending, exits = set(target), list(target), {}
        while pending:
            for vertex in self.predecessors[pending.pop()]:
                if vertex in within and vertex not in attracted:
                    if vertex not in exits:
                        exits[vertex] = 1 if self.owner[vertex] == player else len(within & self.successors[vertex])
                    exits[vertex] -= 1
                    if not exits[vertex]:
                        attracted.add(vertex)
                        pending.append(vertex)
        return attracted

    def regions(self, within):
        """The vertices that each player wins."""
        won = [set(), set()]
        while within:
            top = max(self.colour[vertex] for vertex in within)
            player = top % 2
            rest = within - self.attractor(player, {v for v in within if self.colour[v] == top}, within)
            escape = self.attractor(1 - player, self.regions(rest)[1 - player], within)
            won[1 - player] |= escape
            if not escape:
                won[player] |= within
                break
            within = within - escape
        return won


def _winner(arena):
    problem, game = arena.problem, ParityGame()
    first, read = parity_reader(problem.objective)
    sinks = [game.vertex(0, 0, [0]), game.vertex(0, 1, [1])]
    leaves = [_evaluator(leaf) for leaf in ltl.propositions(problem.objective)]
    positions, pending, states = {}, [], []

    @cache
    def numbered(state):
        states.append(state)
        return len(states) - 1

    def position(*key):
        if key not in positions:
            positions[key] = game.vertex(0, 0)
            pending.append(key)
        return positions[key]

    @cache
    def steps(location, state):
        env = dict(states[state]) | {at(other.name).var: other.name == location for other in problem.locations}
        return {
            frozenset(
                (target, numbered(arena.remembered(step)), tuple([leaf(step) for leaf in leaves]))
                for target, step in arena.replies(location, asked)
            )
            for asked in arena.inputs(location, env)
        }

    @cache
    def coloured(colour, target):
        return game.vertex(0, colour, [target])

    @cache
    def answer(reader, target, state, letter):
        following, colour = read(reader, letter)
        return coloured(colour, position(target, state, following))

    starts = [position(problem.start, numbered(tuple(env.items())), first) for env in arena.starts()]
    while pending:
        location, state, reader = key = pending.pop()
        asked = [[answer(reader, *reply) for reply in replies] for replies in steps(location, state)]
        game.link(positions[key], [game.vertex(1, 0, answers or sinks[:1]) for answers in asked] or sinks[1:])
    return Player.CONTROLLER if game.regions(set(range(len(game.owner))))[1] >= set(starts) else Player.ENVIRONMENT


def winner(game):
    return _winner(Arena(game))


def wins(game, strategy):
    """Whether playing the strategy wins, whatever its argument says. The game must not be dense."""
    return _winner(Restricted(game, strategy)) is strategy.winner
