from fractions import Fraction

import pytest

from frontends import InputError, read_text
from games.objective import ltl
from games.problem import at
from games.relations import split_updates
from smtbridge import Bridge
from theories import build
from theories.syntax import FALSE, TRUE, Flag, Sort, Var
from theories.walk import evaluate

X, Y, IN = (Var(name, Sort.INT) for name in "xyi")
A, B = Var("a", Sort.BOOL), Var("b", Sort.BOOL)
x, y, i = map(build.term, (X, Y, IN))
HEAD = "input int i state int x state int y state bool a state bool b state bool c\n"


def read(body):
    return read_text(HEAD + body, format="issy").problem


def objective(formula, macros=""):
    return read(f"formula {{ assert {formula} }} {macros}").objective


def loop(relation, domain="true"):
    return f"game Safety from l {{ loc l 1 with {domain} from l to l with {relation} }}"


def equivalent(left, right):
    return Bridge().sat(build.neg(build.iff(left, right))) is None


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("a && b U c", "(a && b) U c"),
        ("G a U b", "(G a) U b"),
        ("a -> b U c", "(a -> b) U c"),
        ("a W b U c", "(a W b) U c"),
        ("a U b U c", "a U (b U c)"),
        ("a R b R c", "(a R b) R c"),
        ("a -> b <-> c", "a -> (b <-> c)"),
        ("a || b && c", "a || (b && c)"),
        ("a&&!!b /* note */", "a && b"),
        ("[x'=-1]", "[x' + 1 = 0]"),
        ("[!x < 0 && a]", "![x < 0] && a"),
        ("[x - y - 1 < 2 * -i]", "[x + 2 * i < y + 1]"),
        ("[3/2 * x > 0.5]", "[3 * x > 1]"),
        ("[a' = true]", "a'"),
        ("keep(x a)", "[x' = x] && [a' = a]"),
        ("havoc(x a b c)", "[y' = y]"),
        ("keep()", "true"),
    ],
)
def test_formulas_mean_what_their_parentheses_say(written, meant):
    assert objective(written) is objective(meant)


def test_equivalence_is_looser_than_implication_in_conditions():
    assert objective("m", "def m = a -> b <-> c") is objective("(a -> b) <-> c")


def test_mod_is_euclidean_and_abs_binds_tightly():
    formula = objective("[x mod 3 = 2 && abs y - 1 = 3]").formula
    assert evaluate(formula, {X: -1, Y: -4})
    assert not evaluate(formula, {X: 1, Y: -4})


def test_macros_may_be_used_before_they_are_defined():
    assert objective("[x < k] && m", "def k = [N + 1] def N = [4] def m = b") is objective("[x < 5] && b")


def test_formulas_alone_leave_the_arena_free():
    problem = read("formula { assume a assert G b } formula { assert F a }")
    (transition,) = problem.transitions
    assert (transition.guard, transition.updates, len(problem.locations)) == (TRUE, {}, 1)
    assert problem.objective is objective("(a -> G b) && F a")


def test_top_level_equations_become_updates():
    (transition,) = read(loop("[x' = y'] && [y' = i + 1] && !a' && (b' <-> a)")).transitions
    assert transition.guard is TRUE
    assert transition.updates == {X: i + 1, Y: i + 1, A: FALSE, B: Flag(A)}


@pytest.mark.parametrize(
    "relation",
    [
        build.eq(build.term(X.next) * 2, x),
        build.eq(build.term(X.next), Fraction(1, 2)),
        build.eq(build.term(X.next) + build.term(Y.next), i),
        build.disj((build.eq(build.term(X.next), x), build.eq(build.term(X.next), y))),
    ],
)
def test_other_relations_stay_guards(relation):
    assert split_updates(relation) == (relation, {})


def test_domains_restrict_the_start_and_the_inputs():
    problem = read(loop("[x' = i]", "[x > 0]"))
    assert problem.initial is build.gt(x, 0)
    assert equivalent(problem.locations[0].playable, build.gt(i, 0))


def test_playable_inputs_are_exact_with_divisibility():
    assert equivalent(read(loop("[2 * x' = i]")).locations[0].playable, build.divides(2, i))


def test_inputs_that_are_all_playable_within_the_domain_are_unrestricted():
    assert read(loop("[x' > 0] && [x' <= x]", "[x > 0]")).locations[0].playable is TRUE


def test_games_run_in_lockstep_over_their_reachable_product():
    problem = read(
        """
        game Buechi from p { loc p loc q 1 loc r
            from p to q with [x' > 0] from p to p with [x' <= 0] from q to q with true from r to r with true }
        game Safety from init { loc init 1 loc to
            from init to init with [x' > 0] from init to to with [x' <= 0] from to to to with true }
        """
    )
    assert set(problem.location) == {"p.init", "q.init", "p.to", "q.to"}
    assert {problem.transitions[index].target for index in problem.outgoing["p.init"]} == {"q.init", "p.to"}
    marked, safe = (ltl.Prop(build.disj(map(at, names))) for names in (("q.init", "q.to"), ("p.init", "q.init")))
    assert problem.objective is ltl.conj((ltl.always(ltl.eventually(marked)), ltl.always(safe)))


@pytest.mark.parametrize(
    ("body", "culprit", "message"),
    [
        ("state int speed formula { assert [sped > 0] }", "sped", "did you mean 'speed'"),
        ("formula { assert [i' > 0] }", "i'", "is an input"),
        ("formula { assert keep(x i) }", "i)", "is an input"),
        ("formula { assert [x * y > 0] }", "*", "non-linear"),
        ("formula { assert [x + a > 0] }", "+", "sort error"),
        ("formula { assert a && x }", "x", "sort error"),
        ("formula { assert [x ! 0] }", "!", "unexpected"),
        ("formula { assert x > 0 }", ">", "goes in brackets"),
        ("state real x formula { }", "x", "declared twice"),
        ("state integer n formula { }", "integer", "expected a sort"),
        ("state int G formula { }", "G", "reserved"),
        ("def m = !k def k = m formula { }", "m formula", "in terms of itself"),
        ("def m = a formula { assert m' }", "m'", "cannot be primed"),
        ("game Buchi from l { }", "Buchi", "winning condition"),
        ("game Safety from k { loc l }", "k", "undeclared location"),
        ("game Safety from l { loc l 1 loc l 2 }", "l 2", "declared twice"),
        ("game Safety from l { loc l 1.5 }", "1.5", "natural number"),
        ("game Safety from l { loc l from l to l with a from  l to l with b }", "l to l with b", "second transition"),
        (loop("true", "[i > 0]"), "l 1", "only current state"),
        (loop("[x > 7] || [x < 7]"), "l 1", "blocking: no input enables a transition with x = 7"),
        ("game Safety from l { loc l loc k from l to l with true }", "k", "'k' is blocking"),
        (loop("[i > 0]") + loop("[i < 0]"), "l 1", "product of the games"),
    ],
)
def test_errors_point_at_their_cause(body, culprit, message):
    with pytest.raises(InputError) as caught:
        read(body)
    error = caught.value
    assert message in error.message
    assert (error.line, error.column, error.line_text) == (2, body.index(culprit) + 1, body)


def test_a_file_needs_a_game_or_a_formula():
    with pytest.raises(InputError, match="neither a formula nor a game"):
        read("")


def test_long_and_deep_formulas_are_read():
    assert objective("(" * 3000 + "a" + ")" * 3000 + " && b" * 3000) is objective("a && b")


def test_llissy_means_the_same():
    low = read_text(
        """(((input Int i) (state Int x)) ; variables
            ((((G (ap (> i 0)))) ((U (not (ap (= x~ (- 1)))) (and)) (X (or (ap (< x 3)))))))
            ((((l 1 (>= x 0))) ((l l (= x~ (ite (> i 0) i (- i))))) (l CoBuechi))))""",
        format="llissy",
    ).problem
    high = read(
        "formula { assume G [i > 0] assert ![x' = -1] U true assert X [x < 3] }"
        + loop("true", "[x >= 0]").replace("Safety", "CoBuechi")
    )
    assert (low.objective, low.initial) == (high.objective, high.initial)
    assert evaluate(low.transitions[0].updates[X], {IN: -4}) == 4


@pytest.mark.parametrize(
    ("text", "culprit", "message"),
    [
        ("(((input Int i)) ((() ((ap (> i~ 0))))) ())", "i~", "undeclared"),
        ("(((state Int x)) ((() ((ap (> x' 0))))) ())", "x'", "undeclared"),
        ("(() ((() (true))) ())", "true", "temporal formula"),
        ("(() ((() ((U (and))))) ())", "U", "takes 2"),
        ("(() () ((((l 1 true)) ((l l true) (l l false)) (l Safety))))", "l l false", "second transition"),
        ("(() () ()) extra", "extra", "exactly one"),
        ("(() ())", "(", "3 items"),
    ],
)
def test_llissy_errors_point_at_their_cause(text, culprit, message):
    with pytest.raises(InputError, match=message) as caught:
        read_text(text, format="llissy")
    assert caught.value.column == text.index(culprit) + 1
