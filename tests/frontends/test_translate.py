import csv
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import z3

from cegar.options import Options
from cegar.solve import solve
from frontends import EXTENSIONS, InputError, read_file, read_text
from frontends.translate import translate
from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition
from games.strategy import Player
from smtbridge import Bridge, Deadline
from theories import build
from theories.syntax import TRUE, Flag, Sort, Var

ROOT = Path(__file__).parents[2]
PROBES = ROOT.parent / "shared" / "corpus" / "probes"
EXAMPLES = sorted(path for path in (ROOT / "examples").iterdir() if path.suffix in EXTENSIONS)
TEXT_FORMATS = ("prog", "issy", "llissy")


def verdict(problem):
    strategy = solve(problem, Options(), Bridge(deadline=Deadline(60))).strategy
    return strategy and ("realizable" if strategy.winner is Player.CONTROLLER else "unrealizable")


def again(problem, to):
    return read_text(translate(problem, to, Bridge()), format=to).problem


@cache
def example(name):
    return read_file(ROOT / "examples" / name).problem


def probes():
    if not PROBES.is_dir():
        return [pytest.param("", "", marks=pytest.mark.skip(reason="the probes are not in ../shared"))]
    with (PROBES / "expected.tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        return [(row["file"], row["expected"]) for row in rows if row["expected"] != "invalid"]


@pytest.mark.parametrize("to", TEXT_FORMATS)
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_keep_their_verdicts(path, to):
    assert verdict(again(example(path.name), to)) == re.search(r"expected: (\w+)", path.read_text())[1]


@pytest.mark.parametrize(("name", "expected"), probes())
def test_probes_keep_their_verdicts(name, expected):
    problem = read_file(PROBES / name).problem
    assert {to: verdict(again(problem, to)) for to in TEXT_FORMATS} == dict.fromkeys(TEXT_FORMATS, expected)


X, IN, REAL = Var("x", Sort.INT), Var("i", Sort.INT), Var("r", Sort.REAL)
x, i, r, next_x = (build.term(var) for var in (X, IN, REAL, X.next))
OUT = Var("o", Sort.BOOL)


def loop(invariant, guard=TRUE, updates=None, initial=TRUE, inputs=(IN,), **location):
    steps = (Transition("q", "q", guard, updates or {}),)
    objective = ltl.always(ltl.Prop(invariant))
    return Problem("loop", inputs, (OUT,), (X,), (Location("q", **location),), "q", initial, steps, demand(objective))


# Each is realizable for the bound 0 and not for 1, because of a feature that some target lacks.
FEATURES = {
    "playable inputs": lambda n: loop(build.ge(i - x, n), playable=build.ge(i, x)),
    "outputs that enable nothing": lambda n: loop(build.disj((Flag(OUT), build.truth(not n))), build.neg(Flag(OUT))),
    "next values": lambda n: loop(build.eq(next_x, i + n), build.le(next_x, i)),
    "start condition": lambda n: loop(build.ge(x, 5 + n), updates={X: x}, initial=build.ge(x, 5)),
    "domain": lambda n: loop(build.le(x, -n), build.le(x, 0), {X: x}, initial=build.le(x, 0), domain=build.le(x, 0)),
    "remainder": lambda n: loop(build.ge(next_x, n), updates={X: build.mod(i, 3)}),
    "conditional": lambda n: loop(build.ge(next_x, n), updates={X: build.absolute(i)}),
    "rounded real": lambda n: loop(build.ge(r - next_x, n), updates={X: build.floor(r)}, inputs=(REAL,)),
}


@pytest.mark.parametrize("to", TEXT_FORMATS)
@pytest.mark.parametrize("feature", FEATURES)
def test_missing_features_are_encoded_exactly(feature, to):
    assert [verdict(again(FEATURES[feature](n), to)) for n in (0, 1)] == ["realizable", "unrealizable"]


def test_a_refusal_says_what_and_where():
    whole = build.eq(build.floor(r), r)
    problem = replace(loop(TRUE, updates={REAL: r}, initial=whole, domain=whole), state=(REAL,))
    with pytest.raises(InputError, match="cannot translate to issy: the domain of location 'q' rounds a real"):
        translate(problem, "issy", Bridge())
    with pytest.raises(InputError, match="choose from"):
        translate(problem, "pdf", Bridge())


AWKWARD = """type Buechi input G Bool output a-b Int output a_b Int output "é\\ Int output next Int
    loc 0 1 loc a_b 0 loc lose 0 init 0
    trans 0 if G then sys (((a-b a_b) ("é\\ next)) a_b) else lose trans a_b 0 trans lose 0"""


@pytest.mark.parametrize("to", TEXT_FORMATS)
def test_awkward_names_stay_apart(to):
    problem = again(read_text(AWKWARD).problem, to)
    assert len(problem.state) == 4 and len(problem.locations) == 3 and verdict(problem) == "realizable"


@pytest.mark.parametrize("condition", ["Safety", "Reach", "Buechi", "coBuechi", "Parity"])
def test_winning_conditions_stay_winning_conditions(condition):
    ring = "loc a 0 loc b 1 loc c 2 loc d 3 loc e 4 init a trans a b trans b c trans c d trans d e trans e a"
    problem = read_text(f"type {condition} {ring}").problem
    assert "formula" not in translate(problem, "issy", Bridge())
    assert again(problem, "issy").objective is again(problem, "llissy").objective is problem.objective


def test_a_shared_formula_is_named_or_refused():
    formula = build.le(x, 0)
    for n in range(60):
        formula = build.iff(build.le(i, n), formula)
    problem = loop(formula)
    assert all(len(translate(problem, to, Bridge())) < 50_000 for to in ("issy", "vmt", "smv", "dot"))
    with pytest.raises(InputError, match="too large"):
        translate(problem, "llissy", Bridge())


def test_vmt_is_smt_lib_and_has_the_steps_of_the_arena():
    text = translate(example("thermostat.prog"), "vmt", Bridge())
    assert ":ltl-property 0" in text and ":next temperature.next" in text
    script = "\n".join(line for line in text.splitlines() if "ltl." not in line)
    step = "(assert (and arena.init arena.trans heat (= temperature 20.0) (= loss 0.25)))"
    solver = z3.Solver()
    solver.from_string(script + step)
    assert solver.check() == z3.sat and solver.check(z3.Real("temperature.next") != 20.75) == z3.unsat


def test_smv():
    problem = read_text("""STATES { q : init } INPUTS { in : nat } VALUATION { x : real := 0.5 }
        TRANSITIONS { q -> q [$ x := x / 2 + in] } OBJECTIVE { x > 0 W in = 3 }""").problem
    lines = [line.strip() for line in translate(problem, "smv", Bridge()).splitlines()]
    assert "in_ : integer; -- input" in lines and "(location = q) -> in_ >= 0;" in lines
    assert "((location = q) & next(location) = q & 2 * next(x) = 2 * in_ + x);" in lines
    assert lines[-2:] == ["LTLSPEC", "((in_ = 3) V ((x > 0) | (in_ = 3)));"]


def test_dot_has_an_edge_for_each_transition_and_escapes_names():
    problem = read_text(AWKWARD).problem
    text = translate(problem, "dot", Bridge())
    assert len(re.findall(r"n\d -> n\d", text)) == len(problem.transitions) and r"\"é\\ := next" in text
    if shutil.which("dot"):
        subprocess.run(["dot", "-Tplain"], input=text.encode(), check=True, capture_output=True)
