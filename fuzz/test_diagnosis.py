"""On bounded games, conflicts, plays, repairs and honesty are what explicit-state methods say they are."""

import random
from dataclasses import replace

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

_SECONDS = 30


def drafts(fairness):
    """Random games with a requirement on each line. With `fairness`, every assumption is `G F p`."""
    rng = random.Random(0 if settings().derandomize else None)
    while True:
        dice = Dice(rng, "lia")
        maker = _GameMaker(dice, bounded=True)
        game = maker.game()
        shapes = [
            lambda a, _: always(eventually(a)),
            lambda a, b: always(ltl.implies(a, b)),
            lambda a, b: always(ltl.implies(a, ltl.next_step(b))),
            lambda a, b: always(ltl.implies(a, eventually(b))),
            lambda a, b: always(ltl.implies(a, ltl.neg(b))),
            lambda a, _: eventually(always(a)),
        ]
        kinds = ["assumption"] * dice.pick(fairness, 1, 1, 2) + ["guarantee"] * (1 if fairness else dice.pick(3, 4, 5))
        requirements = []
        for line, kind in enumerate(kinds):
            shape = shapes[0] if fairness and kind == "assumption" else rng.choice(shapes)
            formula = shape(Prop(maker.condition()), Prop(maker.condition()))
            requirements.append(Requirement(kind, formula, position=Position("draft", line, 1)))
        yield replace(game, problem=replace(game.problem, requirements=tuple(requirements)))


def realizable(game, lines):
    kept = tuple(x for x in game.problem.requirements if x.assumed or x.position.line in lines)
    return explicit.winner(replace(game, problem=replace(game.problem, requirements=kept))) is Player.CONTROLLER


def examples(weight, games):
    return [next(games) for _ in range(round(settings().max_examples * weight))]


def test_a_conflict_is_unrealizable_alone_and_realizable_without_any_member():
    def tangled(game):
        """Most random drafts have a guarantee that fails alone, which would test little."""
        lines = [x.position.line for x in game.problem.requirements if not x.assumed]
        return not realizable(game, lines) and sum(not realizable(game, [line]) for line in lines) == 0

    for game in examples(0.4, filter(tangled, drafts(fairness=False))):
        found = infsynth.explain(infsynth.Problem(game.problem), timeout=_SECONDS, jobs=1, all=True)
        assert found.verdict == "unrealizable" and found.minimal and not found.warnings, game
        for conflict in found.conflicts:
            lines = {quote.line for quote in conflict}
            assert not realizable(game, lines), game
            assert all(realizable(game, lines - {line}) for line in lines), game
        assert {x["line"] for x in found.play["broken"]} <= {quote.line for quote in found.conflict}, game
        assert found.play["broken"] and follows_the_arena(game, found.play), game


def follows_the_arena(game, play):
    """Some play of the arena has the locations and values that are shown."""
    arena = explicit.Arena(game)

    def fits(env, step):
        return all(step["values"].get(var.name, value) == value for var, value in env.items() if not var.tag)

    states = arena.starts()
    for step, following in zip(play["steps"], [*play["steps"][1:], play["end"]], strict=True):
        asked = [env for state in states for env in arena.inputs(step["location"], state) if fits(env, step)]
        moves = (move for env in asked for move in arena.replies(step["location"], env))
        reached = {arena.remembered(env) for target, env in moves if target == following["location"] and fits(env, step)}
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
            steps = [move for env in arena.inputs(location, dict(state) | flags) for move in arena.replies(location, env)]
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
    won = (game for game in drafts(fairness=True) if explicit.winner(game) is Player.CONTROLLER)
    answers = []
    for game in examples(0.8, won):
        result = infsynth.solve(infsynth.Problem(game.problem), timeout=_SECONDS, jobs=1, honest=honest)
        assert not [warning for warning in result.warnings if "vacuously" not in warning and "trivial" not in warning]
        if result.verdict == "realizable" and result.vacuous is not None:
            result.strategy.check()
            assert result.vacuous != leaves_a_way(game, result.strategy._strategy), game
        assert not honest or result.verdict == "unknown" or result.vacuous == (result.verdict == "unrealizable")
        answers.append(result.vacuous)
    assert True in answers and False in answers and answers.count(None) <= len(answers) / 4
