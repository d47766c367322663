"""Every reader says what its requirements are, and where and how they were written."""

import infsynth
from frontends import read_text
from games.objective import ltl


def listed(text, format):
    problem = read_text(text, format=format).problem
    return [
        (x.kind[0], x.block, x.position.line, x.position.column, " ".join(x.text.split())) for x in problem.requirements
    ]


def objective(formula, options=""):
    arena = f"STATES {{ q : init }} INPUTS {{ a, b }} OUTPUTS {{ c, d }} TRANSITIONS {options} {{ q -> q [a] }}"
    return f"{arena} OBJECTIVE {{ {formula} }}"


def sides(formula, options=""):
    return [(kind, block, text) for kind, block, _, _, text in listed(objective(formula, options), "prog")]


def test_issy():
    text = """input bool a state int x
formula { assert (G a) // why
  assume F /* soon */ [x > 0] }
formula { assert [x = 0] }
game Safety from l { loc l 1 from l to l with true }"""
    assert listed(text, "issy") == [
        ("g", 2, 5, 6, "Safety from l"),
        ("g", 0, 2, 18, "(G a)"),
        ("a", 0, 3, 10, "F [x > 0]"),
        ("g", 1, 4, 18, "[x = 0]"),
    ]


def test_llissy():
    text = "(((input Bool a))\n((((F ; soon\n(ap a))) ((G (ap a)))))\n((((l 1 true)) ((l l true)) (l Buechi))))"
    assert listed(text, "llissy") == [
        ("g", 1, 4, 29, "(l Buechi)"),
        ("a", 0, 2, 4, "(F (ap a))"),
        ("g", 0, 3, 11, "(G (ap a))"),
    ]


def test_rpg():
    assert listed("loc l 1\n type Reach init l", "rpg") == [("g", 0, 2, 2, "type Reach")]


def test_tslmt_has_always_in_the_formula_but_not_in_the_text():
    text = "always guarantee {\n  (a) -> /* x */ [x <- i1()];\n  F b }\nassume { a; }"
    assert listed(text, "tslmt") == [("g", 0, 2, 3, "(a) -> [x <- i1()]"), ("g", 0, 3, 3, "F b"), ("a", 0, 4, 10, "a")]
    assert repr(read_text(text, format="tslmt").problem.requirements[1].formula) == "G F [b]"


def test_prog_is_split_through_parentheses():
    assert sides("((G a && (F b)) -> (G c && (G (a -> d) && (F a -> F d))))") == [
        ("a", 0, "G a"),
        ("a", 0, "(F b)"),
        ("g", 0, "G c"),
        ("g", 0, "G (a -> d)"),
        ("g", 0, "(F a -> F d)"),
    ]


def test_prog_assumptions_weaken_only_what_they_imply():
    assert sides("G c && (a -> d) && (G a -> F d) && (G b -> (F a -> F c)) && F c", "[completion=lose]") == [
        ("g", 0, "G c"),
        ("g", 0, "(a -> d)"),
        ("a", 1, "G a"),
        ("g", 1, "F d"),
        ("a", 2, "G b"),
        ("a", 2, "F a"),
        ("g", 2, "F c"),
        ("g", 3, "F c"),
        ("g", 4, "completion=lose"),
    ]


def test_prog_keeps_the_leaves_of_its_formula():
    problem = read_text(objective("a && G b -> (b && G a -> G c)"), format="prog").problem
    assert {repr(leaf) for leaf in ltl.propositions(problem.objective)} == {"a", "b", "c"}


def test_python_quotes_the_calling_program():
    game = infsynth.Game()
    a, c = game.input("a"), game.output("c")
    game.assume(infsynth.eventually(a), name="asked")
    for formula in (a, c):
        game.guarantee(infsynth.always(formula))
    asked, *others = game.problem()._problem.requirements
    assert (asked.kind, asked.name, asked.text) == ("assumption", "asked", "infsynth.eventually(a)")
    assert asked.position.file == __file__
    assert [x.quoted() for x in others] == [f"line {asked.position.line + 2}: G [{name}]" for name in "ac"]
