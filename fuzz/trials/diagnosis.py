"""On bounded games, conflicts, plays and honesty are what explicit-state methods say they are."""

from dataclasses import replace

import infsynth
from fuzz import explicit
from fuzz.arenas import Dice, GameMaker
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


def _draft(rng):
    """A small random game with no requirement, and a way to add one on a new line."""
    while True:
        maker = GameMaker(Dice(rng, "lia"), bounded=True)
        if maker.outputs and len(maker.state) + len(maker.inputs) <= 3:
            break

    def extended(game, kind, shapes=_SHAPES):
        formula = maker.dice.pick(*shapes)(Prop(maker.condition()), Prop(maker.condition()))
        added = Requirement(kind, formula, position=Position("draft", len(game.problem.requirements), 1))
        return having(game, (*game.problem.requirements, added))

    return having(maker.game(), ()), extended


def having(game, requirements):
    return replace(game, problem=replace(game.problem, requirements=tuple(requirements)))


def realizable(game, lines=None):
    kept = (x for x in game.problem.requirements if x.assumed or lines is None or x.position.line in lines)
    return explicit.winner(having(game, kept)) is Player.CONTROLLER


def tangle(rng):
    """An unrealizable game of whose guarantees each can be met alone."""
    while True:
        game, extended = _draft(rng)
        game = extended(game, "assumption") if rng.randint(0, 1) else game
        for _ in range(10):
            longer = extended(game, "guarantee")
            if len(game.problem.requirements) < 5 and realizable(longer, [len(game.problem.requirements)]):
                game = longer
                if not realizable(game):
                    return game


def conflicts_are_minimal(game):
    """A conflict is unrealizable alone, and realizable without any one member."""
    found = infsynth.explain(infsynth.Problem(game.problem), timeout=_SECONDS, jobs=1, all=True)
    assert found.verdict != "realizable" and not found.warnings, found.warnings
    for number, conflict in enumerate(found.conflicts):
        lines = {quote.line for quote in conflict}
        assert not realizable(game, lines), lines
        if found.complete or (found.minimal and not number):
            assert all(realizable(game, lines - {line}) for line in lines), lines
    if found.play:
        assert {x["line"] for x in found.play["broken"]} <= {quote.line for quote in found.conflict}, found.play
        assert follows_the_arena(game, found.play), found.play
    return Player.ENVIRONMENT if found.minimal else None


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


def temptation(rng):
    """A realizable game with an assumption that the controller may be able to defeat, and whether that is barred."""
    while True:
        game, extended = _draft(rng)
        if realizable(game := extended(extended(game, "assumption", _SHAPES[:1]), "guarantee")):
            return game, rng.randint(0, 1) == 1


def honesty_is_judged_rightly(example):
    """`vacuous` says whether the controller leaves the assumptions a way. The winner is that of the honest game."""
    game, honest = example
    result = infsynth.solve(infsynth.Problem(game.problem), timeout=_SECONDS, jobs=1, honest=honest)
    assert not [warning for warning in result.warnings if "vacuously" not in warning and "trivial" not in warning]
    if result.verdict == "realizable" and result.vacuous is not None:
        result.strategy.check()
        assert result.vacuous != leaves_a_way(game, result.strategy._strategy)
    assert not honest or result.verdict == "unknown" or result.vacuous == (result.verdict == "unrealizable")
    return {True: Player.ENVIRONMENT, False: Player.CONTROLLER}.get(result.vacuous)
