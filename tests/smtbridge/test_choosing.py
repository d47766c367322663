"""Who gets a query: by its traits, and by how each back end has done so far."""

import sys
from types import SimpleNamespace

import pytest

from smtbridge import Bridge, Deadline, Unknown, choosing, registry
from smtbridge.backends import library
from smtbridge.backends.z3.solver import Z3Solver
from smtbridge.choosing import Chooser, Traits
from tests.smtbridge.formulas import both, p, q, r, s, x, y
from tests.smtbridge.test_separation import HERMITE
from theories import build
from theories.build import eq, floor, gt, lt, neg
from theories.syntax import TRUE


@pytest.fixture
def two(monkeypatch):
    """As a plain installation has them."""
    monkeypatch.setattr(registry, "installed", lambda name: name in ("z3", "cvc5"))


@pytest.mark.parametrize(
    ("formula", "mixed"),
    [
        (both(p, lt(x, y), lt(r, s)), False),
        (build.divides(3, x), False),
        (both(p, neg(lt(x, r))), True),
        (gt(floor(r), 0), True),
        (gt(build.ite(lt(x, r), x, y), 0), True),
    ],
)
def test_mixing_is_seen_the_first_time_and_again(formula, mixed):
    chooser = Chooser()
    for asked in (formula, formula, build.disj((q, formula))):
        assert chooser.including(Traits("sat"), asked).mixed == mixed
    assert chooser.including(Traits("sat", mixed=True), formula).mixed


@pytest.mark.skipif(not registry.installed("yices"), reason="Yices is not installed")
def test_queries_go_by_kind_sorts_and_size():
    told = []
    bridge = Bridge(report=told.append).limited(60)
    bridge.sat(lt(x, y))
    bridge.sat(lt(x, r))
    bridge.sat(both(*(build.disj((lt(x, -k), gt(y, k))) for k in range(400))))
    bridge.sat(both(*(build.disj((lt(x, r - k), gt(r, k))) for k in range(400))))
    bridge.enumerate(TRUE, [p, q])
    bridge.checking().sat(lt(x, y))
    assert [line.partition(":")[0] for line in told] == [
        "sat queries go to z3",
        "sat queries that mix integers and reals go to z3",
        "heavy sat queries go to yices",
        "heavy sat queries that mix integers and reals go to yices",
        "enumerate queries go to yices",
        "check queries go to yices",
    ]
    assert bridge.counts["check"] == {"yices": 1}


def test_a_broken_favourite_is_passed_over(monkeypatch):
    monkeypatch.setattr(registry, "installed", lambda name: name in ("z3", "yices"))
    monkeypatch.setitem(sys.modules, "smtbridge.backends.yices_backend", None)
    bridge = Bridge()
    assert len(bridge.enumerate(TRUE, [p])) == 2 and bridge.counts == {"enumerate": {"z3": 1}}


@pytest.mark.skipif(not registry.installed("yices"), reason="Yices is not installed")
def test_yices_outlives_interrupts_while_it_branches(monkeypatch):
    """Its own way to stop a search aborts the process within a few dozen of these."""
    monkeypatch.setattr(library, "_TICK_SECONDS", 0.002)
    backend = registry.provider("yices").backend
    for _ in range(100):
        solver = backend.solver()
        solver.add(neg(HERMITE))
        with pytest.raises(Unknown, match="time limit"):
            solver.check([], Deadline(0.003))
        solver.close()


def test_a_stand_in_leads_until_the_favourite_is_due_again(monkeypatch):
    clock, asked, told = [0.0], [], []
    monkeypatch.setattr(choosing, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    route, chooser = (registry.provider("z3"), registry.provider("cvc5")), Chooser(told.append)

    def ask(provider, turn):
        asked.append(provider.name)
        clock[0] += 1
        if len(asked) == 1:
            raise Unknown("no idea")

    for kind in ["sat", "check", *["sat"] * 6]:
        chooser.back_end(Traits(kind), route, Deadline(), ask)
    assert asked == ["z3", "cvc5", "z3", *["cvc5"] * 4, "z3", "z3"]
    assert "sat queries go to cvc5: it answered in 1.00 s, and z3 not in 1.00 s" in told
    assert told[-1] == "sat queries go to z3: it is due another try after cvc5"


def test_the_report_says_why_floors_were_separated():
    told = []
    assert Bridge("z3", report=told.append).limited(30).sat(neg(HERMITE)) is None
    assert told[-1].startswith("sat queries that mix integers and reals go to z3 separated: it answered in")


def test_a_check_changes_hands_inside_a_query(two, monkeypatch):
    checks, check = [], Z3Solver.check

    def tiring(*query):
        checks.append(query)
        if len(checks) > 2:
            raise Unknown("tired")
        return check(*query)

    monkeypatch.setattr(Z3Solver, "check", tiring)
    bridge = Bridge()
    assert len(bridge.enumerate(TRUE, [p, q])) == 4
    assert bridge.counts == {"enumerate": {"z3": 1, "cvc5": 1}}


def test_another_back_end_starts_a_failed_query_again(two, monkeypatch):
    def no_model(self, variables):
        raise Unknown("no model")

    monkeypatch.setattr(Z3Solver, "values", no_model)
    bridge = Bridge()
    assert bridge.enumerate(eq(x, 0), [gt(x, 0)]) == [(False,)]
    assert bridge.counts == {"enumerate": {"z3": 1, "cvc5": 1}}
