"""On bounded games, conflicts, plays and honesty are what explicit-state methods say they are."""

import random
from dataclasses import replace
from itertools import islice

import pytest
from hypothesis import settings

import infsynth
from fuzz import explicit
from fuzz.arenas import Dice, _GameMaker
from games.objective import ltl
from games.objective.ltl import Prop, always, eventually
from games.objective.requirements import Position, Requirement
from games.problem import at
from games.strategy import Player

_SECONDS = 5
_SHAPES = [
    lambda a, _: always(eventually(a)),
    lambda a, b: always(ltl.implies(a, b)),
    lambda a, b: always(ltl.implies(a, ltl.next_step(b))),
    lambda a, b: always(ltl.implies(a, eventually(b))),
    lambda a, _: eventually(always(a)),
]


def arenas():
    """Small random games with no requirement, each with a way to add one on a new line."""
    rng = random.Random(0 if settings().derandomize else None)
    while True:
        maker = _GameMaker(Dice(rng, "lia"), bounded=True)

        def extended(game, kind, shapes=_SHAPES, maker=maker):
            formula = rng.choice(shapes)(Prop(maker.condition()), Prop(maker.condition()))
            added = Requirement(kind, formula, position=Position("draft", len(game.problem.requirements), 1))
            return having(game, (*game.problem.requirements, added))

        if maker.outputs and len(maker.state) + len(maker.inputs) <= 3:
            yield having(maker.game(), ()), extended


def having(game, requirements):
    return replace(game, problem=replace(game.problem, requirements=tuple(requirements)))


def realizable(game, lines=None):
    kept = (x for x in game.problem.requirements if x.assumed or lines is None or x.position.line in lines)
    return explicit.winner(having(game, kept)) is Player.CONTROLLER


def tangles():
    """Unrealizable games of whose guarantees each can be met alone."""
    for number, (game, extended) in enumerate(arenas()):
        game = extended(game, "assumption") if number % 2 else game
        for _ in range(10):
            longer = extended(game, "guarantee")
            if len(game.problem.requirements) < 5 and realizable(longer, [len(game.problem.requirements)]):
                game = longer
                if not realizable(game):
                    yield game
                    break


def examples(weight, games):
    return islice(games, round(settings().max_examples * weight))


def test_a_conflict_is_unrealizable_alone_and_realizable_without_any_member():
    decided = []
    for game in examples(0.4, tangles()):
        found = infsynth.explain(infsynth.Problem(game.problem), timeout=_SECONDS, jobs=1, all=True)
        assert found.verdict != "realizable" and not found.warnings, game
        decided.append(found.minimal)
        for number, conflict in enumerate(found.conflicts):
            lines = {quote.line for quote in conflict}
            assert not realizable(game, lines), game
            if found.complete or (found.minimal and not number):
                assert all(realizable(game, lines - {line}) for line in lines), game
        if found.play:
            assert {x["line"] for x in found.play["broken"]} <= {quote.line for quote in found.conflict}, game
            assert follows_the_arena(game, found.play), game
    assert sum(decided) >= len(decided) / 2


def follows_the_arena(game, play):
    """Some play of the arena has the locations and values that are shown."""
    arena = explicit.Arena(game)

    def fits(env, step):
        return all(step["values"].get(var.name, value) == value for var, value in env.items() if not var.tag)

    states = arena.starts()
    for step, following in zip(play["steps"], [*play["steps"][1:], play["end"]], strict=True):
        asked = [env for state in states for env in arena.inputs(step["location"], state) if fits(env, step)]
        moves = (move for env in asked for move in arena.replies(step["location"], env))
        reached = {
            arena.remembered(env) for target, env in moves if target == following["location"] and fits(env, step)
        }
        states = list(map(dict, reached))
    return any(fits(state, play["end"]) for state in states)


def leaves_a_way(game, controller):
    """From every position that it reaches, each assumption's condition can come about."""
    arena, problem = explicit.Restricted(game, controller), game.problem
    wanted = [ltl.propositions(x.formula)[0] for x in problem.requirements if x.assumed]
    positions = [(problem.start, frozenset(env.items())) for env in arena.starts()]
    successors, able = {}, {condition: set() for condition in wanted}
    for position in positions:
        if position not in successors:
            location, state = position
            flags = {at(name).var: name == location for name in problem.location}
            steps = [
                move for env in arena.inputs(location, dict(state) | flags) for move in arena.replies(location, env)
            ]
            successors[position] = {(target, frozenset(arena.remembered(env))) for target, env in steps}
            positions += successors[position]
            for condition in wanted:
                if any(explicit.value(condition, env) for _, env in steps):
                    able[condition].add(position)
    for region in able.values():
        while more := {position for position, after in successors.items() if after & region} - region:
            region |= more
    return all(len(region) == len(successors) for region in able.values())


@pytest.mark.parametrize("honest", [False, True])
def test_vacuous_says_whether_the_controller_leaves_the_assumptions_a_way(honest):
    drafts = (extended(extended(game, "assumption", _SHAPES[:1]), "guarantee") for game, extended in arenas())
    won = filter(realizable, drafts)
    answers = []
    for game in examples(0.6, won):
        result = infsynth.solve(infsynth.Problem(game.problem), timeout=_SECONDS, jobs=1, honest=honest)
        assert not [warning for warning in result.warnings if "vacuously" not in warning and "trivial" not in warning]
        if result.verdict == "realizable" and result.vacuous is not None:
            result.strategy.check()
            assert result.vacuous != leaves_a_way(game, result.strategy._strategy), game
        assert not honest or result.verdict == "unknown" or result.vacuous == (result.verdict == "unrealizable")
        answers.append(result.vacuous)
    assert True in answers and False in answers and answers.count(None) <= len(answers) / 4
