import random

from smtbridge import Bridge
from tests.witness.proofs import PROOFS
from theories import build
from theories.syntax import Flag, Sort, Var
from witness.program.covers import separating, size
from witness.program.flatten import flattened
from witness.program.space import Space
from witness.program.watch import Watches

x, y = (build.term(Var(name, Sort.INT)) for name in "xy")
FLAGS = a, b, c, d = [Flag(Var(name, Sort.BOOL)) for name in "abcd"]


def new_space():
    return Space(flattened(*PROOFS["queue"], Watches(), {}))


def random_formula(chance, depth):
    if not depth:
        return chance.choice(
            (*FLAGS, chance.choice((build.le, build.eq))(chance.choice((x, y)), chance.randint(-2, 2)))
        )
    one, two, three = (random_formula(chance, depth - 1) for _ in range(3))
    return chance.choice((build.conj((one, build.neg(two))), build.disj((one, two)), build.branch(one, two, three)))


def test_a_short_formula_is_true_on_one_set_and_false_on_the_other():
    chance, space = random.Random(7), new_space()
    for _ in range(100):
        care, wanted = (space.encode(random_formula(chance, depth)) for depth in (2, 4))
        care &= space.consistent(care, wanted)
        assert space.encode(separating(space, care & wanted, care & ~wanted)) & care == wanted & care


def test_a_product_of_sums_is_not_multiplied_out():
    space = new_space()
    wanted = space.encode(build.conj((build.disj((a, b)), build.disj((c, d)))))
    assert size(separating(space, wanted, ~wanted)) == 4


def test_lemmas_relate_different_terms():
    space = new_space()
    wanted = space.encode(build.conj((build.gt(x, 0), build.gt(y, 0), build.gt(x + y, 0))))
    with Bridge().session() as session:
        space.learn(~wanted, session)
    care = space.consistent(wanted)
    assert size(separating(space, care & wanted, care & ~wanted)) == 2
