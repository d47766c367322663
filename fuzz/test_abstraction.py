"""The abstraction is sound: its lemmas are valid, and its steps and predecessors agree with the concrete arena."""

import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.numbers.choice import Chooser
from cegar.abstraction.predecessor import Predecessor
from cegar.abstraction.reachability import Reachability
from cegar.fixpoints.ranks import Ranks
from cegar.meter import Exhausted
from cegar.options import Options
from fuzz.arenas import THEORIES, Dice, games
from fuzz.explicit import Arena, value
from games.problem import at
from games.strategy import Player, proposition
from smtbridge import Bridge, Deadline, Unknown
from theories import build
from theories.registry import theory_for
from theories.syntax import Sort
from theories.walk import substitute, variables

pytestmark = pytest.mark.parametrize("name", THEORIES)
WORK = 300_000
MORE = settings(max_examples=2 * settings().max_examples)


def abstract(game, name, rng):
    """The abstraction, with a few random predicates beside its own."""
    problem, make = game.problem, Dice(rng, name, game.dense)
    abstraction = Abstraction(problem, theory_for(problem.sorts, name), Bridge())
    abstraction.add_predicates([problem.initial, *(make.formula(problem.state) for _ in range(2))])
    abstraction.refresh()
    return abstraction, make


def holds(abstraction, body, env):
    return value(abstraction.atoms.decode(body), env)


def satisfiable(formula):
    with suppress(Unknown):
        return Bridge(deadline=Deadline(5)).sat(formula) is not None
    return False


def plays(game, abstraction):
    """Each reachable concrete position: (vertex, state, {inputs: [(next vertex, colour, step)]})."""
    arena, automaton = Arena(game), abstraction.product.automaton.explored()
    index = {(vertex.location, vertex.automaton_state): k for k, vertex in enumerate(abstraction.vertices)}
    pending = [(0, tuple(env.items())) for env in arena.starts()]
    seen = set(pending)
    while pending:
        vertex, state = pending.pop()
        own = abstraction.vertices[vertex]
        flags = {at(x.name).var: x.name == own.location for x in game.problem.locations}
        options = []
        for asked in arena.inputs(own.location, dict(state)):
            options.append([])
            for target, step in arena.replies(own.location, asked):
                letter = {proposition(k).var: value(p, step | flags) for k, p in enumerate(automaton.propositions)}
                (edge,) = (edge for edge in automaton.edges[own.automaton_state] if value(edge.guard, letter))
                after = index[target, edge.target], arena.remembered(step)
                options[-1].append((after[0], edge.colour, step))
                if after not in seen:
                    seen.add(after)
                    pending.append(after)
        yield vertex, dict(state), options


@MORE
@given(data=st.data(), seed=st.integers(0, 2**16))
def test_projection_uses_valid_lemmas_only(name, data, seed):
    game = data.draw(games(name, bounded=False))
    abstraction, make = abstract(game, name, random.Random(seed))
    numbers = [var for var in (*game.problem.state, *game.problem.inputs) if var.sort is not Sort.BOOL]
    formula = build.conj(make.formula(numbers) for _ in range(3))
    with suppress(Exhausted), abstraction.meter.budget(WORK):
        cells = abstraction.cells(abstraction.atoms.encode(formula), 0)
        assert set(abstraction.atoms.support(cells)) <= abstraction.scopes[0].labels
        assert not satisfiable(build.conj((formula, build.neg(abstraction.atoms.decode(cells)))))


@MORE
@given(data=st.data(), seed=st.integers(0, 2**16))
def test_every_concrete_step_is_a_step_of_the_abstraction(name, data, seed):
    game = data.draw(games(name, bounded=True))
    abstraction, _ = abstract(game, name, random.Random(seed))
    reached = abstraction.care
    with suppress(Exhausted), abstraction.meter.budget(WORK):
        reached = Reachability(abstraction).reachable(abstraction.care)
    for vertex, state, options in plays(game, abstraction):
        own = abstraction.vertices[vertex]
        assert own.settled or holds(abstraction, reached[vertex], state)
        taken = {(target, colour) for replies in options for target, colour, _ in replies}
        assert taken <= {(edge.target, edge.colour) for edge in own.edges}


@MORE
@given(data=st.data(), seed=st.integers(0, 2**16), player=st.sampled_from(Player), effort=st.integers(0, 2))
@pytest.mark.parametrize("tangle", [1, 99], ids=["projection", "menus"])
def test_each_predecessor_lies_inside_the_exact_one(name, tangle, data, seed, player, effort):
    game = data.draw(games(name, bounded=True))
    abstraction, make = abstract(game, name, random.Random(seed))
    goals = [make.formula(game.problem.state) for _ in abstraction.vertices]
    if game.dense:  # Listed values stand for all others only as far as comparisons with integers can tell.
        goals = [make.comparison(build.term(game.problem.state[0])) for _ in goals]
    chooser = Chooser(abstraction, Bridge(), tangle)
    chooser.effort = effort
    side = Predecessor(abstraction, chooser, player)
    with suppress(Exhausted), abstraction.meter.budget(WORK):
        for vertex, state, options in plays(game, abstraction):
            edges = abstraction.vertices[vertex].edges
            wishes = tuple((edge, edge.move.after(abstraction.atoms.encode(goals[edge.target]))) for edge in edges)
            if holds(abstraction, side.step(vertex, wishes).region, state):
                outcomes = [
                    [value(goals[target], {x: step[x.next] for x in state}) for target, _, step in replies]
                    for replies in options
                ]
                assert all(map(any, outcomes)) if player is Player.CONTROLLER else any(map(all, outcomes))


@MORE
@given(data=st.data(), seed=st.integers(0, 2**16))
def test_ranks_fall_and_rise_as_on_concrete_steps(name, data, seed):
    game = data.draw(games(name, bounded=False))
    abstraction, make = abstract(game, name, random.Random(seed))
    ranks = Ranks(abstraction, Options())
    ranks.refresh(0)
    problem, decode = game.problem, abstraction.atoms.decode
    for edge in [edge for vertex in abstraction.vertices for edge in vertex.edges][:6]:
        source = abstraction.vertices[edge.source]
        legal = build.conj(map(decode, (edge.guard, source.domain, source.playable)))
        terms = [term for cases in edge.move.numbers.values() for _, term in cases]
        free = variables(legal, *terms, *(decode(when) for cases in edge.move.numbers.values() for when, _ in cases))
        for _ in range(8):
            env = make.valuation([*problem.state, *problem.inputs, *problem.outputs, *free])
            if not value(legal, env):
                continue
            after = {
                var.tagged(""): next(term for when, term in cases if holds(abstraction, when, env))
                for var, cases in edge.move.numbers.items()
            }
            for rank in ranks.offered:
                now, then = value(rank.term, env), value(substitute(rank.term, after), env)
                assert rank.step > 0
                assert holds(abstraction, ranks.good(rank, edge), env) == (now >= 0 and then <= now - rank.step)
                assert holds(abstraction, ranks.bad(rank, edge), env) == (then > now and then >= 0)
