"""Each pass shrinks its problem, and the checker accepts either winner's lifted strategy for the original one."""

import random

import pytest

from cegar.options import Options
from cegar.solve import solve_as_written as solve
from frontends import read_text
from frontends.lockstep import CONDITIONS
from games.reductions import PASSES, reduce
from games.reductions.dead import drop_dead_state
from games.reductions.finite import make_choices_finite
from games.reductions.irrelevant import drop_irrelevant_choices
from games.reductions.outputs import make_outputs
from games.reductions.sinks import collapse_sinks
from games.reductions.unreachable import drop_unreachable, is_idle
from games.strategy import Player
from smtbridge import Bridge, Deadline
from theories.syntax import FALSE, Sort
from witness.checker import check

both_winners = pytest.mark.parametrize("winner", Player)


def issy(text, winner=None, **alternatives):
    """The problem, with each given word replaced by its text for the controller's or the environment's win."""
    for word, texts in alternatives.items():
        text = text.replace(word, texts[winner is Player.ENVIRONMENT])
    return read_text(text, format="issy").problem


def lifted(attempt, problem, winner):
    """The reduced problem, once its strategy has passed the check for the original one."""
    bridge = Bridge(deadline=Deadline(60))
    reduction = attempt(problem, bridge)
    strategy = solve(reduction.problem, Options(reduce=False), bridge).strategy
    assert strategy.winner is winner
    check(problem, reduction.lift(strategy), bridge)
    return reduction.problem


def names(items):
    return [item.name for item in items]


@both_winners
def test_unreachable_locations_go_unless_the_objective_names_them(winner):
    text = f"""type Reach  output x Int  loc island 1  loc shore 0  loc a 0  loc b 0  loc goal 1  init a
        trans island shore  trans shore a  trans a b
        trans b if (> x 5) then goal else sys ( ((x (+ x {int(winner is Player.CONTROLLER)}))) a )"""
    problem = read_text(text, format="rpg").problem
    reduced = lifted(drop_unreachable, problem, winner)
    assert names(reduced.locations) == ["island", "a", "b", "goal"]
    assert is_idle(reduced, "island")


SINKS = """input int i  state int x  game CONDITION from a { loc a  loc w1 1  loc w2 1  loc l1  loc l2
    from a to w1 with [i > BOUND] && keep(x)  from a to l1 with true
    from w1 to w2 with [x > i] && [x' = i]  from w1 to w1 with [x <= i]  from w2 to w1 with [x' = x + 1]
    from l1 to l2 with [x' = x - 1]  from l2 to l1 with [i > 0]  from l2 to l2 with [i <= 0] }"""


@both_winners
@pytest.mark.parametrize("condition", ["Buechi", "CoBuechi", "Reachability", "ParityMaxOdd"])
def test_sinks_become_idle(winner, condition):
    problem = issy(SINKS.replace("CONDITION", condition), winner, BOUND=("i - 1", "x"))
    reduced = lifted(collapse_sinks, problem, winner)
    assert [name for name in reduced.location if not is_idle(reduced, name)] == ["a"]


@both_winners
def test_sinks_are_won_where_the_automaton_goes_round_a_cycle(winner):
    second = """game Buechi from a { loc a  loc b 1  loc c 1
        from a to b with [i > 0]  from a to c with [i <= 0]
        from b to c with true  from c to b with true }"""
    problem = issy(SINKS.replace("CONDITION", "Buechi") + second, winner, BOUND=("i - 1", "x"))
    reduced = lifted(collapse_sinks, problem, winner)
    assert [name for name in reduced.location if not is_idle(reduced, name)] == ["a.a"]


def test_sinks_are_left_alone_where_the_objective_still_reads_the_state():
    problem = issy(SINKS + "formula { assert G F [x > 0] }", CONDITION=("Buechi",), BOUND=("x",))
    assert collapse_sinks(problem, Bridge()) is None


def test_a_sink_is_left_alone_where_keeping_the_state_is_no_move():
    text = "state int x game Buechi from a { loc a 1 loc b from a to b with true from b to b with [x' > x] }"
    assert collapse_sinks(issy(text), Bridge()) is None


@both_winners
def test_dead_state_goes_and_what_feeds_a_guard_stays(winner):
    text = """input int i  state int x  state int feed  state int log  state int sum  state bool free
        formula { assert F [x > 3] }
        game Safety from a { loc a 1 with [log > 6]
            from a to a with [x' = x + feed] && [feed' = STEP] && [log' = 7] && [sum' = sum + log + x + i] }"""
    reduced = lifted(drop_dead_state, issy(text, winner, STEP=("1", "0")), winner)
    assert names(reduced.state) == ["x", "feed"]


def test_a_variable_that_a_domain_ties_to_a_live_one_stays():
    text = """state int x  state int y  formula { assert [x > 0] }
        game Safety from a { loc a 1 with [x > y] && [y > 0]  loc b 1  from a to b with true  from b to b with true }"""
    assert drop_dead_state(issy(text), Bridge()) is None


def test_an_empty_start_stays_empty():
    text = """state int y  game Safety from a { loc a with [2 * y = 1]  loc b
        from a to b with true  from b to b with true }"""
    assert lifted(drop_dead_state, issy(text), Player.CONTROLLER).initial is FALSE


@both_winners
def test_state_that_occurs_only_primed_becomes_outputs(winner):
    text = """input int i  state int x  state int push  state bool sign
        formula { assert G F [x = 0]  assert G (sign' <-> [push' > 0]) }
        game Safety from a { loc a 1  loc b 1
            from a to b with [push' = 0] && !sign' && [x' = i]
            from b to b with [push' >= LEAST] && [push' <= 1] && [x' = x + push'] }"""
    reduced = lifted(make_outputs, issy(text, winner, LEAST=("-1", "0")), winner)
    assert (names(reduced.state), names(reduced.outputs)) == (["x"], ["push", "sign"])


@both_winners
def test_irrelevant_choices_are_fixed(winner):
    text = """input int i  input int noise  state int x  state int u  state int v  state bool p
        formula { assert F [x > 3] }
        game Safety from a { loc a 1
            from a to a with [i >= LEAST] && [x' = x + i] && [u' > v'] && [v' > 4] && p' }"""
    problem = make_outputs(issy(text, winner, LEAST=("1", "0")), Bridge()).problem
    reduced = lifted(drop_irrelevant_choices, problem, winner)
    assert (names(reduced.inputs), reduced.outputs) == (["i"], ())


@both_winners
@pytest.mark.parametrize("sort", ["int", "real"])
def test_variables_compared_only_with_constants_become_finite(winner, sort):
    text = f"""input {sort} i  input int j  state {sort} o  state int x
        formula {{ assert G ([i = 2] -> [o' > 0] && [o' < TOP])  assert G ([i < 2] -> [o' = 5])  assert X [x > 0] }}
        game Safety from a {{ loc a 1  from a to a with [j > x] && ([x' = j] || [x' = 1]) }}"""
    tops = ("2", "1") if sort == "int" else ("1", "0")
    problem = make_outputs(issy(text, winner, TOP=tops), Bridge()).problem
    reduced = lifted(make_choices_finite, problem, winner)
    assert [var.name for var in (*reduced.inputs, *reduced.outputs) if var.sort is not Sort.BOOL] == ["j"]


@both_winners
def test_the_passes_chain(winner):
    text = SINKS.replace("[i > BOUND]", "[i > 3] && [o' > 1]").replace("l1 with true", "l1 with [i > LEAST]")
    text = "state int o " + text.replace("CONDITION", "Buechi")
    reduced = lifted(reduce, issy(text, winner, LEAST=("3", "2")), winner)
    assert (reduced.state, reduced.outputs, reduced.sorts) == ((), (), {Sort.BOOL})
    assert "l2" not in reduced.location


def test_no_pass_applies_to_a_problem_that_needs_all_of_itself():
    problem = issy("input int i  state int x  formula { assert G F [x' = x + i] }")
    assert [attempt(problem, Bridge()) for attempt in PASSES] == [None] * len(PASSES)
    assert reduce(problem, Bridge()).problem is problem


def random_game(rng):
    """A small game that never blocks, sparse enough that most passes find something to do."""
    atoms = ["p", "!b", "b'", "[i > 0]", "[i = 2]", "[x < 1]", "[o' > 1]", "[o' = 0]", "[x' = x + 1]", "[x' = 0]"]
    atoms = rng.sample([*atoms, "[y' = x]", "[y' = y - 1]", "[y > i]", "keep(x)", "keep(b)", "(b' <-> p)"], 5)
    count = rng.randint(2, 5)
    lines = ["input bool p  input int i  state bool b  state int x  state int y  state int o"]
    if rng.random() < 0.4:
        lines.append(f"formula {{ assert {rng.choice(['G F', 'F', 'X', 'F G'])} ({' || '.join(atoms[:2])}) }}")
    lines.append(f"game {rng.choice(list(CONDITIONS))} from l0 {{")
    for source in range(count):
        lines.append(f"loc l{source} {rng.randrange(3)}")
        near = range(max(0, source - 1), count)
        first, second = rng.sample(near, 2)
        guard = rng.choice(atoms)
        lines.append(f"from l{source} to l{first} with {guard}")
        lines.append(f"from l{source} to l{second} with {rng.choice(['true', f'!{guard}'])}")
    return "\n".join([*lines, "}"])


@pytest.mark.parametrize("seed", range(25))
def test_random_games_keep_their_winner(seed):
    problem = issy(random_game(random.Random(seed)))
    strategy = solve(problem, Options(reduce=False), Bridge(deadline=Deadline(60))).strategy
    lifted(reduce, problem, strategy.winner)
