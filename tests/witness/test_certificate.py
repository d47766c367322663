"""Certificates come back as they were written, and damaged ones are refused with the reason."""

import copy
import json
import random
from dataclasses import replace
from pathlib import Path

import pytest

from games.problem import Location
from games.strategy import Block, Choice
from smtbridge import Bridge
from tests.witness.proofs import PROOFS, PUSH, drainer, edited, push, queue, tank, x
from theories import build
from theories.syntax import TRUE, Sort, Var
from witness.certificate import CertificateError, dumps, loads
from witness.checker import Rejected, check

STORED = Path(__file__).parent / "stored"


def document(**changes):
    return json.dumps(json.loads(dumps(queue(), drainer())) | changes)


def with_row(*entries):
    return document(table=[*json.loads(document())["table"], *entries])


@pytest.mark.parametrize("name", PROOFS)
def test_round_trip(name):
    problem, strategy = PROOFS[name]
    assert vars(loads(problem, dumps(problem, strategy))) == vars(strategy)


def test_every_kind_of_node_comes_back_identical():
    term = build.ite(push, build.mod(x * 3 + 1, 4), build.div(build.div(x, 2) + x, -3)) / 7 + 10**30
    region = build.branch(build.lt(term, 2), push, build.disj((build.neg(push), build.eq(x, 1))))
    strategy = edited(drainer(), ring=0, region=region)
    assert next(loads(queue(), dumps(queue(), strategy)).rings()).region is region


def test_deep_and_shared_structures_stay_small():
    region = push
    for bound in range(5000):
        region = build.branch(build.le(x, bound), region, build.neg(region))
    items = edited(drainer(), ring=0, region=region).items
    for _ in range(3000):
        items = (Block((), items),)
    text = dumps(queue(), replace(drainer(), items=items))
    assert len(text) < 400_000
    assert next(loads(queue(), text).rings()).region is region


@pytest.mark.parametrize("name", PROOFS)
def test_stored_certificates_of_version_1_still_check(name):
    problem, strategy = PROOFS[name]
    stored = loads(problem, (STORED / f"{name}.json").read_text())
    check(problem, stored, Bridge())
    assert stored.winner is strategy.winner


ROWS = len(json.loads(document())["table"])
NESTED_FLOORS = [["var", "r", "real", ""], *(["floor", row] if i % 2 else ["sum", 0, ["1/2", row], [1, ROWS]]
                 for i, row in enumerate(range(ROWS, ROWS + 200)))]  # fmt: skip
DAMAGED = {
    "empty": ("", "not valid JSON"),
    "cut off": (document()[:-30], "not valid JSON"),
    "nested for ever": ("[" * 100_000, "not valid JSON"),
    "huge integer": ("9" * 10_000, "not valid JSON"),
    "a list": ("[]", "not a certificate"),
    "other JSON": ('{"version": 1}', "not a certificate"),
    "later version": (document(version=3), "has version 3; this release reads 1 to 2"),
    "version true": (document(version=True), "has version true"),
    "section missing": (document().replace('"nodes"', '"knots"'), "at 'nodes': it is missing"),
    "no such winner": (document(winner="nobody"), "not a player"),
    "row refers to itself": (with_row(["not", ROWS]), f"'table', entry {ROWS}: expected the number of an earlier row"),
    "negative row": (with_row(["not", -1]), "earlier row"),
    "term as formula": (with_row(["sum", 1], ["not", ROWS]), "not a formula"),
    "formula as term": (with_row(["true"], ["floor", ROWS]), "not a term"),
    "float": (with_row(["sum", 0.5]), "found 0.5"),
    "exponent": (with_row(["sum", "1e999999999"]), "a fraction"),
    "division by zero": (with_row(["sum", "1/0"]), "a fraction"),
    "unknown operator": (with_row(["xor", 0, 0]), "no term or formula"),
    "unprintable name": (with_row(["var", "\0", "int", "~"]), "no term or formula"),
    "floors": (with_row(*NESTED_FLOORS), "nested too deeply"),
    "block without end": (document(tree=[["block", []]]), "has no end"),
    "end without block": (document(tree=[["end"]]), "no ring, block or end"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_refuses_damage(name):
    text, reason = DAMAGED[name]
    with pytest.raises(CertificateError, match=reason):
        loads(queue(), text)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (tank(), '"load: int" in its inputs'),
        (replace(queue(), state=(Var("x", Sort.REAL),)), '"x: int" in its state'),
        (replace(queue(), locations=(*queue().locations, Location("rest"))), 'no "rest" in its locations'),
        (replace(queue(), transitions=queue().transitions[1:]), "has 4 transitions, and this has 3"),
    ],
)
def test_refuses_a_certificate_for_another_problem(other, reason):
    with pytest.raises(CertificateError, match=f"another problem.*{reason}"):
        loads(other, document())


def test_the_name_of_the_problem_does_not_matter():
    assert loads(replace(queue(), name="renamed"), document()).items == drainer().items


def test_an_ill_sorted_assignment_loads_and_is_rejected():
    strategy = edited(drainer(), ring=0, choices=(Choice(TRUE, 0, ((PUSH, x),)),))
    with pytest.raises(Rejected, match="not a formula"):
        check(queue(), loads(queue(), dumps(queue(), strategy)), Bridge())


def slots(data):
    for key in data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ():
        yield data, key
        yield from slots(data[key])


@pytest.mark.parametrize("name", PROOFS)
def test_random_damage_gives_our_errors_only(name):
    problem, strategy = PROOFS[name]
    rng, whole, refused = random.Random(name), json.loads(dumps(problem, strategy)), 0
    for _ in range(200):
        damaged = copy.deepcopy(whole)
        holder, key = rng.choice(list(slots(damaged)))
        holder[key] = rng.choice([None, True, -1, 0, 1, 2, 3, 7, 10**40, 0.5, "1/3", "x", "#", "bool", [], {}, [[]]])
        try:
            check(problem, loads(problem, json.dumps(damaged)), Bridge())
        except (CertificateError, Rejected):
            refused += 1
    assert refused > 150
