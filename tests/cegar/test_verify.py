"""Model checking of HOA machines, and of arenas alone."""

import pytest

from cegar.options import Options
from cegar.solve import solve
from cegar.verify import HoaError, verify
from smtbridge import Bridge, Deadline
from tests.cegar.ltl_problems import CONTROLLER, ENVIRONMENT, arena, bridge, countdown, example, flood, issy
from witness.checker import check
from witness.writers import write


def hoa(propositions, controllable, body, extra=""):
    names = " ".join(f'"{name}"' for name in propositions)
    header = f"HOA: v1\nStart: 0\nAP: {len(propositions)} {names}\ncontrollable-AP: {controllable}\nAcceptance: 0 t\n"
    return f"{header}{extra}--BODY--\n{body}\n--END--\n"


def proved(problem, text):
    """The owner, once the certificate has been checked against the problem."""
    result = verify(problem, text, Options(), bridge())
    assert result.holds, (result.outcome.reason, result.counterexample)
    check(problem, result.outcome.strategy, bridge())
    return result.outcome.strategy.winner


def refuted(problem, text):
    result = verify(problem, text, Options(), bridge())
    assert result.holds is False, result.outcome.reason
    assert result.outcome.strategy is None
    return "\n".join(result.counterexample)


def echo():
    return arena("", "G (ask <-> X go)", state="", inputs="ask")


def fork():
    """Only the next location tells the controller's two moves apart."""
    return issy(
        "input int i\nstate int x\ngame Buechi from a { loc a 0 loc b 1 loc c 0\n"
        "from a to c with [x' > i] from a to b with [x' > i] from b to a with [x' = x] from c to c with true }"
    )


@pytest.mark.parametrize("engine", ["symbolic", "ltl"])
@pytest.mark.parametrize("make", [countdown, flood, echo, fork, "arbiter.prog", "buffer.prog", "backlog.tslmt"])
def test_what_solve_writes_is_verified(make, engine):
    problem = example(make) if isinstance(make, str) else make()
    strategy = solve(problem, Options(engine=engine), bridge()).strategy
    assert proved(problem, write(problem, strategy, ".hoa", bridge())) is strategy.winner


def test_a_machine_with_memory():
    body = "State: 0 [0 & {0}] 1 [!0 & {0}] 0\nState: 1 [0 & {1}] 1 [!0 & {1}] 0"
    assert proved(echo(), hoa(["ask", "go"], 1, body.format("!1", "1"))) is CONTROLLER
    assert "violates the objective by step 1" in refuted(echo(), hoa(["ask", "go"], 1, body.format("1", "!1")))


def test_a_liveness_fault_is_a_lasso():
    assert proved(countdown(), hoa(["x > 0", "go"], 1, "State: 0 [0 & 1] 0 [!0 & !1] 0")) is CONTROLLER
    assert "goes round for ever violates" in refuted(countdown(), hoa(["x > 1", "go"], 1, "State: 0 [0&1 | !0&!1] 0"))


def test_a_play_that_never_repeats_is_cut_short():
    problem = arena("run -> run [go $ x := x + 1]", "G F x == 0")
    assert "No state repeats" in refuted(problem, hoa(["go"], 0, "State: 0 [0] 0"))


def test_a_missing_edge_is_a_fault():
    text = refuted(echo(), hoa(["ask", "go"], 1, "State: 0 [!0 & !1] 0"))
    assert "in location run with ask = true, no edge of the machine fits" in text


def test_an_illegal_move_is_a_fault():
    assert "no edge of the machine fits a legal move" in refuted(fork(), hoa(["x' = i"], 0, "State: 0 [0] 0"))


def test_every_choice_that_is_left_open_must_win():
    assert proved(countdown(), hoa(["x > 0", "go"], 1, "State: 0 [0 & 1] 0 [!0] 0")) is CONTROLLER
    assert "violates" in refuted(countdown(), hoa(["go"], 0, "State: 0 [t] 0"))


def test_overlapping_edges_must_all_win():
    body = "State: 0 [0] 0 [0] 1\nState: 1 {}"
    assert proved(countdown(), hoa(["go"], 0, body.format("[0] 0"))) is CONTROLLER
    assert "violates" in refuted(countdown(), hoa(["go"], 0, body.format("[!0] 1")))
    assert "no edge" in refuted(countdown(), hoa(["go"], 0, body.format("")))


def test_labels_may_name_locations_and_bound_next_values():
    names, body = ["@a", "@b'", "x' > i + 1"], "State: 0 [0 & {} & 2] 0 [!0] 0"
    assert proved(fork(), hoa(names, "1 2", body.format("1"))) is CONTROLLER
    assert "violates" in refuted(fork(), hoa(names, "1 2", body.format("t")))


@pytest.mark.parametrize(("push", "wins"), [("= 2", True), ("= 0", False), (">= 1", True), (">= 0", False)])
def test_machines_of_the_environment(push, wins):
    text = hoa([f"push {push}"], 0, "State: 0 [0] 0")
    if wins:
        assert proved(flood(), text) is ENVIRONMENT
    else:
        assert "satisfies the objective" in refuted(flood(), text)


def test_the_environments_start_is_the_one_it_names():
    problem = arena(
        "run -> run [go && x > 0 $ x := x - 1]", "F x == 0 && G F !ask || G ask", state="x : int", inputs="ask"
    )
    machine = hoa(["ask"], 0, "State: 0 [!0] 0", 'initially: "x = {}"\n')
    assert proved(problem, machine.format(-1)) is ENVIRONMENT
    assert "satisfies" in refuted(problem, machine.format(2))
    with pytest.raises(HoaError, match="no initial valuation"):
        verify(flood(), hoa(["push = 9"], 0, "State: 0 [0] 0", 'initially: "x = 1"\n'), Options(), bridge())


def test_registers():
    text = hoa(
        ["go", "last", "last'", "ask"],
        "0 2",
        "State: 0 [(0&1 | !0&!1) & (2&3 | !2&!3)] 0",
        'initially: "last = false"\n',
    )
    assert proved(echo(), text) is CONTROLLER
    problem = issy("input real i\nstate real x\nformula { assert X G [x' > x] }")
    assert proved(problem, hoa(["x' = n", "n' = n + 1/2"], "0 1", "State: 0 [0&1] 0", 'initially: "n = 0"\n'))


def test_an_arena_alone():
    moves = "run -> run [go && x < 3 $ x := x + 1], run -> run [!go && x > 0 $ x := x - 1]"
    assert proved(arena(moves, "G (x >= 0 && x <= 3)"), None) is CONTROLLER
    lines = refuted(arena(moves, "G x <= 2"), None).splitlines()
    assert lines[0].split() == ["step", "location", "|", "x", "|", "go"]
    assert lines[1].split() == ["0", "run", "|", "0", "|", "true"]
    assert lines[-1] == "The play violates the objective by step 3, whatever follows."


def test_an_arena_alone_must_be_right_from_every_start():
    assert "violates" in refuted(arena("", "G x != 7", state="x : int"), None)


def test_out_of_time_is_unknown():
    result = verify(countdown(), hoa(["go"], 0, "State: 0 [0] 0"), Options(), Bridge("z3", deadline=Deadline(0)))
    assert (result.holds, result.outcome.reason) == (None, "timeout")


GOOD = hoa(["x > 0", "go"], 1, "State: 0\n[0 & 1] 0\n[!0] 0")


def test_comments_aliases_and_state_labels():
    text = hoa(["go"], 0, 'State: [@on | f] 0 "only" {} /* a /* nested */ comment */ 0 {}', "Alias: @on !(!0)\n")
    assert proved(countdown(), text) is CONTROLLER


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (GOOD, "", "1:1: error: expected 'HOA:', but found the end of the text"),
        ("v1", "v2", "1:6: error: expected 'v1'"),
        ("Start: 0\n", "", "5:1: error: the header has no 'Start:'"),
        ("Start: 0", "Start: 0 Start: 0", "2:10: error: a second 'Start:'"),
        ("Start: 0", "Start: 0 & 1", "2:10: error: a machine cannot be in several states"),
        ("Start: 0", "States: 1 Start: 1", "2:18: error: there is no state 1"),
        ("Start: 0", "Start: 0 Speed: 3", "2:10: error: unknown header 'Speed:'"),
        ("AP: 2", "AP: 3", "3:1: error: 3 propositions are announced, but 2 are named"),
        ('"go"', '"x > 0"', "3:15: error: a second proposition"),
        ('"go"', '"go', "3:15: error: this string never ends"),
        ('"go"', '"goo"', "3:16: error: undeclared name 'goo'; did you mean 'go'?"),
        ('"go"', '"go\'"', "3:16: error: 'go' is not a state variable"),
        ("x > 0", "x > ", "3:12: error: expected a name, a number or '('"),
        ("x > 0", "x + 1", "3:7: error: sort error"),
        ("x > 0", "x * x > 0", "3:10: error: non-linear term"),
        ("x > 0", "@walk", "3:8: error: undeclared location 'walk'"),
        ("x > 0", "(" * 500, "error: nested more than"),
        ("0 t", "1 Inf(0)", "5:13: error: expected '0' (a machine's acceptance is '0 t')"),
        ("[!0] 0", "[!2] 0", "9:3: error: there is no proposition 2"),
        ("[!0] 0", "[!0 &] 0", "9:6: error: expected a proposition's number"),
        ("[!0] 0", "[(0] 0", "9:4: error: expected ')'"),
        ("[!0] 0", "[@a] 0", "9:2: error: undeclared alias"),
        ("[!0] 0", "0", "9:1: error: either this edge or its state needs a label"),
        ("[!0] 0", "[!0] 0 {0}", "9:9: error: expected '}'"),
        ("[!0] 0", "State: 0", "9:8: error: state 0 is defined twice"),
        ("[!0] 0", "/* open", "9:1: error: this comment never ends"),
        ("--END--", "--ABORT--", "10:1: error: expected '--END--'"),
        ("--END--", "--END-- x", "10:9: error: expected nothing after"),
    ],
)
def test_bad_machines_are_refused_with_a_position(old, new, message):
    with pytest.raises(HoaError) as caught:
        verify(countdown(), GOOD.replace(old, new), Options(), bridge(), name="m.hoa")
    assert str(caught.value).startswith("m.hoa:")
    assert message in str(caught.value)


def test_a_machine_has_one_owner():
    with pytest.raises(HoaError, match="both controllable, but not by one player"):
        verify(echo(), hoa(["ask", "go"], "0 1", "State: 0 [t] 0"), Options(), bridge())
