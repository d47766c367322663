"""Lustre contracts: what they mean as games, what they keep for people, and what is refused."""

import csv
from pathlib import Path

import pytest

from cegar.options import Options
from cegar.solve import solve
from frontends import InputError, read_file, read_text
from frontends.source import MAX_NESTING
from games.strategy import Player
from smtbridge import Bridge
from witness.checker import check

ROOT = Path(__file__).parents[2]
PROBES = ROOT.parent / "shared" / "contracts" / "probes"


def jkind(body, inputs="i, o : int", before="", local="ok : bool"):
    return (
        f"{before}\nnode main({inputs}) returns ();\nvar {local};\nlet\n{body}\n--%PROPERTY ok;\n--%REALIZABLE i;\ntel"
    )


def kind2(items, before="", inputs="i : int", outputs="o : int"):
    return f"{before}\nnode imported top({inputs}) returns ({outputs});\n(*@contract\n{items}\n*)"


def read(text, **options):
    return read_text(text, name="a.lus", **options)


def realizable(problem):
    strategy = solve(problem, Options(engine="smt"), Bridge()).strategy
    check(problem, strategy, Bridge())
    return strategy.winner is Player.CONTROLLER


COUNT = "node count(up : bool) returns (n : int); let n = (0 -> pre n) + (if up then 1 else 0); tel"
POSITIVE = "node positive(x : int) returns (y : int); let assert x > 0; y = x; tel"
SPEC = "contract above(x : int) returns (y : int); let mode big (require x > 5; ensure y > x;); tel"
MEANINGS = {
    "an assumption narrows the inputs": (jkind("assert i > 0; ok = 0 < o and o <= i;"), True),
    "an assumption binds an output": (jkind("assert o > i; ok = o <= i;"), False),
    "an input needs some output that suits it": (jkind("assert i < o and o < 5; ok = i < 4;"), True),
    "a later broken assumption excuses nothing": (jkind("assert true -> pre i = 0; ok = i = 0;"), False),
    "nothing is owed once no input is left": (jkind("assert true -> pre o <> 1; ok = true -> false;"), True),
    "nor if there never is one": (jkind("assert i > 0 and i < 1; ok = false;"), True),
    "a called node's assertion is assumed": (jkind("ok = positive(i) > 0;", before=POSITIVE), True),
    "each call has its memory": (jkind("ok = count(true) <> count(false);", before=COUNT), True),
    "pre moves inwards": (jkind("ok = pre (i > o) <> pre (i <= o);"), True),
    "the environment picks a first pre": (jkind("ok = pre o = o and o = 1;"), False),
    "within its type": (jkind("ok = pre i <= 3;", "i : subrange [0, 3] of int"), True),
    "each variable has its own first pre": (jkind("x = i; ok = pre x = pre i;", local="ok : bool; x : int"), False),
    "a subrange binds the controller": (jkind("ok = o > i;", "i, o : subrange [0, 3] of int"), False),
    "an enum binds it": (jkind("ok = o <> A and o <> B;", "i : int; o : t", "type t = enum {A, B};"), False),
    "a defined subrange is owed": (jkind("x = i; ok = true;", local="ok : bool; x : subrange [0, 3] of int"), False),
    "a mode": (kind2("mode m (require i > 0; require i < 9; ensure o = i; ensure o < 9;); guarantee o > 0;"), True),
    "modes that clash": (kind2("mode a (require i > 0; ensure o = 1;); mode b (require i < 2; ensure o = 2;);"), False),
    "an imported mode": (kind2("import above(i - 1) returns (o); guarantee ::above::big = (i > 6);", SPEC), True),
    "an imported guarantee": (kind2("import above(i) returns (o); guarantee o < 7;", SPEC), False),
    "a constant input stays": (kind2("guarantee true -> i = pre i;", inputs="const i : int"), True),
    "a free constant is any": (kind2("guarantee N > 0;", "const N : int;"), False),
    "the newer brackets": ("node imported n(i : int) returns (o : int); con guarantee o > i; noc", True),
    "results that feed arguments": (
        jkind(
            "a, b = both(b, i); ok = a = i;",
            before="function both(x, y : int) returns (p, q : int); let p, q = (x, y); tel",
            local="ok : bool; a, b : int",
        ),
        True,
    ),
    "arrays sized by a constant": (kind2("guarantee o = i^N;", "const N = 2;", outputs="o : int^N"), True),
    "casts and exponents": (kind2("guarantee int (real i + 5e-1) = i and floor(-0.5) = -1;"), True),
}


@pytest.mark.parametrize(("text", "expected"), MEANINGS.values(), ids=MEANINGS)
def test_meaning(text, expected):
    assert realizable(read(text).problem) == expected


def test_probes():
    if not PROBES.is_dir():
        pytest.skip("the probes are not in ../shared")
    with (PROBES / "expected.tsv").open() as table:
        expected = {row["file"]: row["expected"] == "realizable" for row in csv.DictReader(table, delimiter="\t")}
    assert {name: realizable(read_file(PROBES / name).problem) for name in expected} == expected


def test_names_texts_and_places_are_kept():
    parsed = read_file(ROOT / "examples" / "infusion.lus", strict=True)
    problem, lines = parsed.problem, parsed.text.splitlines()
    names = ["prescription", "dose", "lockout", "supply", "stopped", "alarmed", "bolus", "basal"]
    assert [x.name for x in problem.requirements] == names
    assert [x.enforced for x in problem.requirements] == [name == "prescription" for name in names]
    for x in problem.requirements:
        assert lines[x.position.line - 1][x.position.column - 1 :].startswith(x.text.splitlines()[0])
    assert [var.name for var in problem.inputs][-2:] == ["line.occluded", "line.volume"]
    assert problem.enums[problem.outputs[0]] == {0: "Idle", 1: "Basal", 2: "Bolus", 3: "Alarm"}


def test_a_property_is_quoted_by_its_equation():
    (found,) = read(jkind("ok = o > (* strictly *) i;")).problem.requirements
    assert (found.quoted(), found.position.column) == ("line 5, ok: o > i", 6)


def test_state_has_one_variable_for_what_always_agrees_and_none_that_is_unread():
    text = jkind("x = i; unread = pre o; ok = true -> pre x + pre i > o;", local="ok : bool; x, unread : int")
    assert len(read(text).problem.state) == 2


def test_own_names_do_not_clash_with_made_ones():
    problem = read(jkind("ok = true -> pre i = pre_i and first_step;", "i, pre_i : int; first_step : bool")).problem
    names = [var.name for var in (*problem.inputs, *problem.outputs, *problem.state)]
    assert len(set(names)) == 5 and realizable(problem)


@pytest.mark.parametrize(
    ("body", "warned"),
    [
        ("ok = o = pre i;", True),
        ("ok = true -> pre pre i = o;", True),
        ("ok = true -> pre (true -> pre i = o);", False),
    ],
)
def test_a_first_value_that_matters_is_warned_of(body, warned):
    assert ["the environment picks" in x.message for x in read(jkind(body)).warnings] == [True] * warned


def test_picking_the_node():
    two = "".join(
        f"node imported {name}(i : int) returns (o : int); (*@contract guarantee o > i; *)\n" for name in "ab"
    )
    with pytest.raises(InputError, match=r"pick one with --node \(a, b\)"):
        read(two)
    assert read(two, node="a").problem.name == "a"
    with pytest.raises(InputError, match="there is no node 'other'; those with a contract are: a, b"):
        read(two, node="other")
    first, last = (jkind("ok = true;").replace("main", name) for name in ("first", "last"))
    assert read(first + last.replace("\n", " \n")).problem.name == "last"
    assert read(first.replace("let", "let --%MAIN;") + last).problem.name == "first"
    with pytest.raises(InputError, match="only Lustre has nodes"):
        read_file(ROOT / "examples" / "lift.prog", node="lift")


REFUSALS = [
    (jkind("ok = i «+ true > 0;"), "the right side of '+' must be int, but is bool"),
    (jkind("ok = i «> 0.5;"), "must be int, but is real; write 1.0 for 1"),
    (jkind("ok = «i;"), "the value of 'ok' must be bool, but is int"),
    (jkind("ok = i «/ 2 > o;"), "use 'div'"),
    (jkind("ok = i «* o > 0;"), "non-linear"),
    (jkind("ok = i «mod 0 > 0;"), "division by zero"),
    (jkind("ok = «inn > 0;"), "undeclared name 'inn'"),
    (jkind("ok = «x; x = not ok;", local="ok, x : bool"), "'ok' depends on itself through x"),
    (jkind("ok = true; «ok = false;"), "'ok' is defined twice"),
    (jkind("ok = true; «o = 1;"), "'o' is an input"),
    (jkind("ok = true;", local="ok, «x : bool"), "'x' has no equation"),
    (jkind("ok = «count() > 0;", before=COUNT), "takes 1 argument, but has 0"),
    (jkind("ok = f(i) > 0;", before="node f(x : int) returns (y : int); let y = «f(x); tel"), "'f' uses itself"),
    (jkind("ok = «f(i) > 0;", before="function f(x : int) returns (y : int);"), "has no body"),
    (jkind("ok = f(i) > 0;", before="function f(x : int) returns (y : int); let y = «pre x; tel"), "no memory"),
    (jkind("ok = «condact(true, count(true), 0) > 0;", before=COUNT), "'condact' is not supported"),
    (jkind("ok = (i «when ok) > 0;"), "'when' is not supported: clocks"),
    (jkind("ok = «current i > 0;"), "'current' is not supported"),
    (jkind("ok = «merge ok (true -> i) (false -> o) > 0;"), "'merge' is not supported"),
    (jkind("ok = true;", "i : int; o : int «when i"), "'when' is not supported"),
    (jkind("ok = true;", "i : «uint8"), "machine integers"),
    (kind2("guarantee «forall (k : int) k > o;"), "'forall' is not supported: quantifiers"),
    (kind2("guarantee «::none;"), "undeclared mode"),
    (jkind("ok = o[«3] > 0;", "i : int; o : int[3]"), "the index 3 is outside int[3]"),
    (jkind("ok = o.«b;", "i : int; o : r", "type r = struct {a : bool};"), "undeclared field 'b'"),
    (jkind("ok = true;", "i : r", "type r = struct {a : «r};"), "contains itself"),
    (jkind("ok = o «= 0;", "i : int; o : t", "type t = enum {A};"), "must be t, but is int"),
    (jkind("ok = true; «--%PROPERTIES ok;"), "did you mean '--%PROPERTY'"),
    (jkind("ok = true; «(* never"), "never closed"),
    (jkind("ok = true;").replace("REALIZABLE i", "REALIZABLE «j"), "undeclared input 'j'"),
    ("node «n(i : int) returns (); let tel", "has no contract"),
    (jkind("ok = true;", "i : «int[1000][1000]"), "more than 100000 scalars"),
    (jkind("ok = real(i) > «1e1001;"), "more than 1000 digits"),
]


@pytest.mark.parametrize(("marked", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_refusals_point_at_their_cause(marked, message):
    with pytest.raises(InputError) as caught:
        read(marked.replace("«", ""))
    before = marked[: marked.index("«")]
    assert message in caught.value.message
    assert (caught.value.line, caught.value.column) == (before.count("\n") + 1, len(before.rsplit("\n")[-1]) + 1)


def test_typeset_operators():
    typeset, plain = "¬(i ≤ 2 × o) ∧ i ≠ −1 ∧ o ≥ i – 3 ⇒ i = 0 ∨ o = 0", "not (i <= 2 * o) and i <> -1 and o >= i - 3"
    one, other = (read(jkind(f"ok = {x};")).problem.objective for x in (typeset, f"{plain} => i = 0 or o = 0"))
    assert one is other
    with pytest.raises(InputError, match="unexpected '→'"):
        read(jkind("ok = i > 0 → o > 0;"))


def test_a_node_that_is_not_called_may_use_what_is_not_supported():
    unused = "node n(x : int; c : bool) returns (y : int); let y = current (x * x when c); tel"
    assert realizable(read(jkind("ok = o > i;", before=unused)).problem)


@pytest.mark.parametrize("nest", ["({})", "not {}", "if b then b else {}", "true -> {}"])
def test_nesting_is_read_up_to_the_limit(nest):
    opening, closing = nest.split("{}")

    def nested(depth):
        return jkind(f"ok = {opening * depth}b{closing * depth};", "i : int; b : bool")

    assert read(nested(MAX_NESTING - 1)).problem.requirements
    with pytest.raises(InputError, match="which is the limit"):
        read(nested(MAX_NESTING + 2))


def test_calls_that_multiply_are_stopped():
    levels = [f"node n{k}(x : int) returns (y : int); let y = n{k + 1}(x); tel" for k in range(300)]
    with pytest.raises(InputError, match="which is the limit"):
        read(jkind("ok = n0(i) > 0;", before="\n".join(levels)))
