"""The shipped theories conform, and the suite notices a theory that does not."""

import math

import pytest

from theories import build
from theories.conformance import ConformanceError, check_theory, main
from theories.lia import Lia
from theories.lra import Lra
from theories.protocol import Bound, Interval, Rank
from theories.syntax import Atom, Sort


@pytest.mark.parametrize("theory", [Lia(), Lra()], ids=["lia", "lra"])
def test_shipped_theories_conform(theory):
    check_theory(theory, precise=True, trials=25)


def broken(base, **methods):
    return type("Broken", (base,), methods)()


FAULTS = {
    "rounds up": (broken(Lia, normalise=lambda _, a: Atom(a.term, math.ceil(a.bound), False)), "they differ"),
    "never settles": (broken(Lia, normalise=lambda _, a: Atom(a.term, a.bound + 1, False)), "not final"),
    "rounds reals": (broken(Lra, normalise=Lia.normalise), "they differ"),
    "reals as discrete": (broken(Lra, intervals=Lia.intervals), "lacks the value"),
    "interval missing": (broken(Lia, intervals=lambda _, t: Lia().intervals(t)[1:]), "not one more"),
    "fractional point": (broken(Lia, test_points=lambda _, x, a: [build.const(1) / 2]), "need not be an integer"),
    "circular point": (broken(Lia, test_points=lambda _, x, a: [build.term(x) + 1]), "reads x"),
    "value left out": (broken(Lia, few_values=lambda _, t, n: Lia().few_values(t, n)[1:]), "leaves out"),
    "step of zero": (broken(Lra, step=lambda *_: 0), "step"),
    "rank without step": (broken(Lra, ranks=lambda _, t, step: [Rank(t[0].term, 0)]), "no step"),
    "wrong residue": (broken(Lia, residues=lambda _, term, strides: [build.divides(5, term)]), "a stride changes"),
    "Boolean sort": (broken(Lia, sorts=frozenset({Sort.BOOL})), "the sorts"),
}
WEAKNESSES = {
    "loose intervals": (
        broken(Lia, intervals=lambda _, t: [Interval(None, Bound(10**6, False))] * (len(t) + 1)),
        "several hold",
    ),
    "one point": (broken(Lia, test_points=lambda *_: [build.const(0)]), "none is like"),
    "one rank": (broken(Lia, ranks=lambda _, t, step: Lia().ranks(t, step)[:1]), "none falls"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found(name):
    theory, complaint = FAULTS[name]
    with pytest.raises(ConformanceError, match=complaint):
        check_theory(theory, trials=10)


@pytest.mark.parametrize("name", WEAKNESSES)
def test_a_weakness_is_found_only_on_request(name):
    theory, complaint = WEAKNESSES[name]
    check_theory(theory, trials=5)
    with pytest.raises(ConformanceError, match=complaint):
        check_theory(theory, precise=True, trials=5)


def test_command_line(capsys):
    assert main(["lia", "--trials", "2"]) == 0
    assert capsys.readouterr().out == "lia conforms\n"
    with pytest.raises(SystemExit):
        main(["nia"])
    assert "no theory 'nia' is installed" in capsys.readouterr().err
