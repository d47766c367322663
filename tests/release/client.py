"""A program written against release d058559. It uses every public name, and must run unchanged for ever.

Run it in a scratch folder that holds a copy of `stored/`.
"""

import math
from fractions import Fraction
from pathlib import Path

import infsynth
import smtbridge
from infsynth import Expression, Game, always, eventually, next_step
from smtbridge import Bridge, Clause, Deadline, Derivation, HornModel, Loop, Relation, Unknown
from smtbridge.decoding import decode
from smtbridge.encoding import Encoder
from smtbridge.protocol import Backend, NativeChc, NativeEnumerate, NativeInterpolate, NativeQe, Solver
from theories import build
from theories.build import conj, divides, eq, gt, le, lt, neg, term
from theories.conformance import ConformanceError, check_theory
from theories.protocol import Bound, Interval, Rank, Theory
from theories.syntax import TRUE, Atom, Sort, Var


def raised(kind, call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"{call} did not raise {kind}")


def solving():
    problem = infsynth.load("lift.prog", format="prog", strict=False)
    assert isinstance(problem, infsynth.Problem) and problem.name == "lift" and not problem.warnings
    assert problem.inputs["call"] is bool and problem.outputs["open"] is bool and problem.state["floor"] is int
    limits = {"timeout": 120, "memory": 4000, "jobs": 1, "rounds": 50}
    bridge = {"check": True, "smt": "auto", "smt_log": "queries", "theory": "lia"}
    search = {"engine": "symbolic", "side": "both", "reduce": True, "lazy": False, "only_safety": False, "without": ()}
    synthesis = {"synthesiser": "spot", "binary_encoding": True, "finite": False}
    result = infsynth.solve(problem, **limits, **bridge, **search, **synthesis)
    assert isinstance(result, infsynth.Result) and result.verdict == "realizable" and result.checked
    assert (result.reason, result.explanation) == ("", "") and isinstance(result.warnings, tuple)
    assert {"seconds", "phases", "rounds", "predicates", "memory_mb", "configuration", "smt"} <= set(result.statistics)
    assert any(Path("queries").iterdir()) and "<svg" in result._repr_svg_()
    raised(infsynth.UsageError, bool, result)

    strategy = result.strategy
    assert isinstance(strategy, infsynth.Strategy) and strategy.winner == "controller"
    strategy.check(smt="cvc5", timeout=120)
    for extension in ("json", "hoa", "dot", "py", "c", "smv", "svg"):
        strategy.save(f"saved.{extension}", timeout=120)
        assert Path(f"saved.{extension}").read_text()
    play = infsynth.Strategy.load(problem, "saved.json", timeout=120).play(start=None)
    assert isinstance(play, infsynth.Play) and isinstance(play.location, str)
    raised(infsynth.PlayError, play.step, {})
    play.step({"call": True, "call_floor": 2})
    assert any(play.step({"call": False, "call_floor": 0})["open"] for _ in range(50)) and play.state["floor"] == 2

    buffer = infsynth.parse(Path("buffer.prog").read_text(), format="prog", strict=False)
    lost = infsynth.solve(buffer, timeout=120)
    assert lost.verdict == "unrealizable" and lost.explanation and lost.strategy.winner == "environment"
    flood = lost.strategy.play()
    while flood.state["stored"] <= 8:
        flood.step({"send": flood.inputs()["arrivals"] > 0})
    raised(infsynth.CheckError, infsynth.Strategy.load, buffer, "saved.json")


def generated_code():
    import saved

    controller = saved.Controller()
    assert "open" in controller.step({"call": True, "call_floor": 900})
    assert controller.state == {"floor": 0, "target": 900}


def building():
    game = Game("tank", start="main")
    rain, heat = game.input("rain", int, low=0, high=3), game.input("heat", Fraction, low=0, high=1)
    pump, level = game.output("pump"), game.state("level", int, initial=0)
    assert isinstance(level, Expression)
    game.transition(pump, {level: level + rain - 3})
    game.transition(when=~pump, update={level: level + rain}, source="main", target="main")
    game.assume(always(eventually(rain == 0)))
    game.guarantee(always(pump.implies(level >= 3)) & always(eventually(level <= 10)))
    game.guarantee(next_step(game.at("main")) | (heat / 2 > 1).until(abs(-level) * 2 // 3 % 2 != 5))
    game.guarantee(always((level.next < level) == (pump & (rain < 3))))
    assert infsynth.solve(game.problem(), timeout=120).verdict == "realizable"


def errors():
    error = raised(infsynth.SpecificationError, infsynth.parse, "formula {\n  assert [y > 0]\n}")
    assert error.file and (error.line, error.column) == (2, 11)
    for name in ("Specification", "Usage", "Play", "Check", "Limit", "Internal"):
        assert issubclass(getattr(infsynth, f"{name}Error"), infsynth.Error)


def queries():
    X, Y = Var("x", Sort.INT), Var("y", Sort.INT)
    x, y = term(X), term(Y)
    bridge = Bridge("auto", deadline=Deadline(120))
    assert bridge.sat(conj([gt(x, 1), lt(x, 3)])) == {X: 2}
    assert bridge.enumerate(TRUE, [le(x, 0), le(x, 5)]) == [(False, False), (False, True), (True, True)]
    with bridge.limited(60).session() as session:
        session.add(gt(x, y))
        with session.frame():
            session.add(gt(y, 0))
            assert session.check() and session.model([X])[X] > 1
        assert not session.check([lt(x, 0), gt(y, 0)])
        assert set(session.core()) == {lt(x, 0), gt(y, 0)}
    assert bridge.sat(conj([bridge.qe([X], eq(x * 2, y)), neg(divides(2, y))])) is None
    (between,) = bridge.interpolate([conj([gt(x, 0), gt(y, x)]), lt(y, 0)])
    assert bridge.sat(conj([between, lt(y, 0)])) is None
    reached = Relation("reached", (X,))
    counting = [Clause(None, eq(x, 0), reached(X)), Clause(reached(X), TRUE, reached(x + 1))]
    assert isinstance(bridge.chc([*counting, Clause(reached(X), lt(x, 0), None)]), HornModel)
    assert isinstance(bridge.chc([*counting, Clause(reached(X), gt(x, 1), None)]), Derivation)
    drain = conj([gt(x, 0), eq(term(X.next), x - y), eq(term(Y.next), y)])
    ranking = bridge.rank(Loop((X, Y), drain, stem=gt(y, 0)))
    assert ranking.ranks[0].term == x - 1 and ranking.invariants == (gt(y, 0),)
    assert smtbridge.survey() and issubclass(Unknown, Exception)


class Tiny:
    name = "tiny"
    sorts = frozenset({Sort.INT})

    def normalise(self, atom):
        bound = math.ceil(atom.bound) - 1 if atom.strict else math.floor(atom.bound)
        return Atom(atom.term, bound, False)

    def intervals(self, thresholds):
        lows = [None] + [Bound(atom.bound, True) for atom in thresholds]
        highs = [Bound(atom.bound, False) for atom in thresholds] + [None]
        return [Interval(low, high) for low, high in zip(lows, highs, strict=True)]

    def test_points(self, var, atoms):
        return [build.const(value) for value in (-1, 0, 1)]

    def few_values(self, thresholds, limit):
        return []

    def ranks(self, thresholds, step):
        term = thresholds[0].term
        return [Rank(term - thresholds[0].bound), Rank(-term + thresholds[-1].bound)]

    def step(self, constants, attempt):
        return 1

    def residues(self, term, strides):
        return []


def plug_ins():
    theory: Theory = Tiny()
    check_theory(theory)
    raised(ConformanceError, check_theory, theory, precise=True)
    assert all(hasattr(Solver, name) for name in ("add", "push", "pop", "check", "values", "core", "close"))
    assert hasattr(Backend, "version") and hasattr(Backend, "solver") and callable(decode)
    assert len(Encoder.__abstractmethods__) == 4
    native = {"enumerate": NativeEnumerate, "qe": NativeQe, "interpolate": NativeInterpolate, "chc": NativeChc}
    assert all(hasattr(protocol, name) for name, protocol in native.items())


if __name__ == "__main__":
    for use in (solving, generated_code, building, errors, queries, plug_ins):
        use()
