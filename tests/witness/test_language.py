"""The automaton check agrees with Spot's own, and scales to objectives that Spot cannot translate whole."""

import random
import subprocess
import sys

import pytest
import spot

from games.objective import ltl
from games.objective.ltl import Prop, always, eventually, next_step
from games.strategy import proposition
from smtbridge import Deadline, Unknown
from theories.build import conj, disj, neg
from theories.syntax import TRUE
from witness.checker.letters import Letters
from witness.checker.normal import normalise, parts
from witness.checker.runs import Edge, Runs

FLAGS = [proposition(index) for index in range(100)]


def recurs(formula):
    return always(eventually(Prop(formula)))


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        flag = rng.choice(FLAGS[:2])
        return Prop(rng.choice([flag, neg(flag)]))
    operator = rng.choice("!&&||XFFGGUWR")
    return ltl.apply(operator, *(random_formula(rng, depth - 1) for _ in range(1 if operator in "!XFG" else 2)))


def text(formula):
    return ltl.render(formula, lambda leaf: f"({leaf})".replace("0?", "a").replace("1?", "b"))


def runs(edges, parity, width, deadline=None):
    letters = Letters([flag.var for flag in FLAGS[:width]])
    labelled = [Edge(source, target, letters.label(guard), colour) for source, guard, target, colour in edges]
    return Runs(labelled, parity, letters, Deadline(deadline))


def by_spot(edges, parity):
    condition = "Fin(3) & (Inf(2) | (Fin(1) & Inf(0)))" if parity == 0 else "Inf(3) | (Fin(2) & Inf(1))"
    lines = [f'HOA: v1 States: 3 Start: 0 AP: 2 "a" "b" Acceptance: 4 {condition} --BODY--']
    for state in range(3):
        lines.append(f"State: {state}")
        lines += [f"[{str(g).replace('?', '')}] {t} {{{c}}}" for source, g, t, c in edges if source == state]
    return spot.automaton("\n".join([*lines, "--END--\n"]))


def test_normal_form_keeps_meaning():
    rng = random.Random(1)
    for _ in range(300):
        formula = random_formula(rng, 4)
        assert spot.are_equivalent(text(formula), text(normalise(formula))), formula


def test_duties_under_one_condition_fall_apart():
    duties = [ltl.implies(Prop(FLAGS[i]), ltl.apply("W", Prop(FLAGS[i + 1]), Prop(FLAGS[i + 2]))) for i in range(1, 20)]
    objective = always(ltl.implies(Prop(FLAGS[0]), ltl.conj(duties)))
    assert len(parts(normalise(objective), "&")) == len(parts(normalise(ltl.neg(objective)), "|")) == 19


@pytest.mark.parametrize("width", [2, 20], ids=["truth tables", "Spot's labels"])
def test_agrees_with_spot_on_random_automata(width):
    rng = random.Random(width)
    a, b = FLAGS[:2]
    guards = [a, neg(b), conj((a, b)), conj((neg(a), b)), conj((neg(a), neg(b))), disj((a, b))]
    answers = []
    for _ in range(500):
        edges = [(rng.randrange(3), rng.choice(guards), rng.randrange(3), rng.randrange(4)) for _ in range(8)]
        formula, parity = ltl.conj(random_formula(rng, 3) for _ in range(rng.randint(1, 3))), rng.randrange(2)
        answers.append(by_spot(edges, parity).intersects(spot.translate(text(formula))))
        assert runs(edges, parity, width).can_satisfy(formula) == answers[-1], (formula, edges, parity)
    assert 50 < sum(answers) < 450


def round_robin(flags, done, waiting, guard=TRUE):
    for state, flag in enumerate(flags):
        yield state, conj((guard, flag)), (state + 1) % len(flags), waiting if state else done
        yield state, conj((guard, neg(flag))), state, waiting


def test_fifty_recurrences():
    objective = ltl.conj(map(recurs, FLAGS[:50]))
    edges = list(round_robin(FLAGS[:50], 1, 0))
    assert not runs(edges, 1, 50, 60).can_satisfy(ltl.neg(objective))
    assert not runs(edges, 0, 50, 60).can_satisfy(objective)
    assert runs(round_robin(FLAGS[:49], 1, 0), 1, 50, 60).can_satisfy(ltl.neg(objective))


def test_generalised_reactivity():
    assumptions, guarantees = FLAGS[:8], FLAGS[8:40]
    objective = ltl.implies(ltl.conj(map(recurs, assumptions)), ltl.conj(map(recurs, guarantees)))
    edges = []
    for g, goal in enumerate(guarantees):
        edges += [(g * 8 + a, goal, (g + 1) % 32 * 8, 1 if g else 3) for a in range(8)]
        edges += [(g * 8 + s, x, g * 8 + t, c) for s, x, t, c in round_robin(assumptions, 2, 1, neg(goal))]
    edges = [(s, guard, t, 1 if t != s and t // 8 != s // 8 and c != 3 else c) for s, guard, t, c in edges]
    assert not runs(edges, 0, 40, 60).can_satisfy(objective)
    # A run may complete the assumptions' round in every round of the guarantees, but then it sees colour 3.
    assert not runs(edges, 1, 40, 60).can_satisfy(ltl.neg(objective))
    assert runs(edges, 0, 40, 60).can_satisfy(ltl.neg(objective))


def test_thirty_safety_guarantees_with_next():
    asks, answers, fair = FLAGS[0:60:2], FLAGS[1:60:2], FLAGS[60]
    duties = [always(ltl.implies(Prop(a), next_step(Prop(b)))) for a, b in zip(asks, answers, strict=True)]
    objective = ltl.implies(recurs(fair), ltl.conj(duties))
    everyone, nobody, served = conj(asks), conj(map(neg, asks)), conj(answers)
    edges = [(0, everyone, 1, 1), (0, nobody, 0, 1), (1, conj((served, everyone)), 1, 1)]
    edges += [(1, conj((served, nobody)), 0, 1), (1, neg(served), 2, 1), (2, fair, 2, 2), (2, neg(fair), 2, 1)]
    assert not runs(edges, 0, 61, 60).can_satisfy(objective)
    assert not runs(edges, 1, 61, 60).can_satisfy(ltl.neg(objective))
    assert runs([*edges, (1, conj(answers[1:]), 0, 1)], 1, 61, 60).can_satisfy(ltl.neg(objective))


def test_gives_up_at_the_deadline():
    with pytest.raises(Unknown):
        runs([(0, TRUE, 0, 1)], 1, 1, deadline=0)


def test_common_objectives_do_not_load_spot():
    script = (
        "import sys; from smtbridge import Bridge; from witness.checker import check\n"
        "from tests.witness.proofs import PROOFS\n"
        "for proof in PROOFS.values(): check(*proof, Bridge())\n"
        "print('spot' in sys.modules)"
    )
    root = __file__.rsplit("/tests/", 1)[0]
    assert subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True).stdout == "False\n"
