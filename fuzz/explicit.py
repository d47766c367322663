"""An explicit-state solver for bounded games: the oracle of the fuzz tests. It shares only data types with infsynth.

It lists every step of the arena, lets Spot's automaton for the whole objective read them, and solves the parity game
with the recursive algorithm of Zielonka (1998).
"""

import math
from collections import defaultdict
from functools import cache
from itertools import product

import spot

from games.objective import ltl
from games.problem import at
from games.strategy import Player, proposition
from theories.syntax import And, Atom, Branch, Flag, Floor, Ite, Not, Or, Term, Truth, Var


def value(node, env):
    match node:
        case Atom():
            return value(node.term, env) < node.bound if node.strict else value(node.term, env) <= node.bound
        case Term():
            return node.constant + sum(factor * value(leaf, env) for leaf, factor in node.parts)
        case Var():
            return env[node]
        case Not():
            return not value(node.operand, env)
        case And():
            return all(value(operand, env) for operand in node.operands)
        case Or():
            return any(value(operand, env) for operand in node.operands)
        case Flag():
            return env[node.var]
        case Branch() | Ite():
            return value(node.then if value(node.condition, env) else node.otherwise, env)
        case Floor():
            return math.floor(value(node.term, env))
        case Truth():
            return node.value


def parity_reader(objective):
    """The start state of the objective's max-odd automaton, and its function (state, step) -> (state, colour)."""
    leaves = ltl.propositions(objective)
    text = ltl.render(objective, lambda leaf: f"p{leaves.index(leaf)}")
    automaton = spot.translate(text, "parity max odd", "deterministic", "complete", "colored")
    flags = [spot.buddy.bdd_ithvar(automaton.register_ap(f"p{index}")) for index in range(len(leaves))]

    @cache
    def read(state, letter):
        cube = spot.buddy.bddtrue
        for flag, holds in zip(flags, letter, strict=True):
            cube &= flag if holds else spot.buddy.bdd_not(flag)
        (edge,) = (edge for edge in automaton.out(state) if edge.cond & cube != spot.buddy.bddfalse)
        return edge.dst, edge.acc.max_set() - 1

    return automaton.get_init_state_number(), lambda state, env: read(state, tuple(value(x, env) for x in leaves))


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
        self.successors.append([])
        self.link(len(self.owner) - 1, successors)
        return len(self.owner) - 1

    def link(self, source, targets):
        for target in set(targets):
            self.successors[source].append(target)
            self.predecessors[target].append(source)

    def attractor(self, player, target, within):
        attracted, pending = set(target), list(target)
        while pending:
            for vertex in self.predecessors[pending.pop()]:
                exits = (other for other in self.successors[vertex] if other in within and other not in attracted)
                if vertex in within and vertex not in attracted and (self.owner[vertex] == player or not [*exits]):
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
    positions, pending = {}, []

    def position(*key):
        if key not in positions:
            positions[key] = game.vertex(0, 0)
            pending.append(key)
        return positions[key]

    @cache
    def steps(location, state):
        env = dict(state) | {at(other.name).var: other.name == location for other in problem.locations}
        return [
            [(target, arena.remembered(step), step) for target, step in arena.replies(location, asked)]
            for asked in arena.inputs(location, env)
        ]

    @cache
    def coloured(colour, target):
        return game.vertex(0, colour, [target])

    def answer(reader, target, state, step):
        following, colour = read(reader, step)
        return coloured(colour, position(target, state, following))

    starts = [position(problem.start, tuple(env.items()), first) for env in arena.starts()]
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
