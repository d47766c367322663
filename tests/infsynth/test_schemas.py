"""Everything that infsynth prints or stores as JSON fits its published schema, which describes every key."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator, ValidationError

from tests.infsynth.running import BUFFER, EXAMPLES, LIFT, ROOT

SCHEMAS = {file.stem: json.loads(file.read_text()) for file in (ROOT / "infsynth" / "schemas").glob("*.json")}
RELEASED = ROOT / "tests" / "release" / "stored"
APART = """input bool a input bool b state bool p state bool q state real x formula {
    assert G (a -> F[0:9] p) && G (p -> X !p) \n assert G (q' <-> O[0:5] b) \n assert G [3 * x' = 1] }"""
CHEAT = "input bool a state bool p formula { assume G F p \n assert G F a }"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("apart.issy").write_text(APART)
    Path("cheat.issy").write_text(CHEAT)
    Path("q.smt2").write_text("(declare-const x Int) (assert (> x 0)) (check-sat)")


def keys(node):
    """Of all the objects in a document, but for those whose keys are names."""
    if isinstance(node, list):
        return set().union(*map(keys, node))
    if isinstance(node, dict):
        return set(node).union(*(keys(x) for key, x in node.items() if key not in ("smt", "values", "routes")))
    return set()


def fits(name, text):
    document = json.loads(text)
    Draft202012Validator(SCHEMAS[name]).validate(document)
    assert [key for key in keys(document) if f'"{key}": ' not in json.dumps(SCHEMAS[name])] == []
    return document


@pytest.mark.parametrize("name", sorted(SCHEMAS))
def test_a_schema_is_valid_and_in_the_manual(name):
    Draft202012Validator.check_schema(SCHEMAS[name])
    assert f"schemas/{name}.json" in (ROOT / "docs" / "cli.md").read_text()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("answer", ["explain", BUFFER, "--all"]),
        ("answer", ["explain", "cheat.issy"]),
        ("answer", ["explain", LIFT]),
        ("answer", ["solve", LIFT, "--timeout", "0.001"]),
        ("answer", ["solve", LIFT, "--side", "dual", "--rounds", "1"]),
        ("answer", ["verify", LIFT]),
        ("query", ["query", "q.smt2", "--model"]),
        ("query", ["query", "q.smt2", "--timeout", "0.0001"]),
        ("backends", ["backends"]),
    ],
)
def test_what_a_command_prints(run, name, words):
    fits(name, run(*words, "--json").out)


@pytest.mark.parametrize("spec", ["apart.issy", BUFFER, LIFT, EXAMPLES / "reservoir.issy", EXAMPLES / "infusion.lus"])
def test_a_new_certificate(run, spec):
    fits("answer", run("solve", spec, "--json", "-o", "c.json").out)
    assert ("parts" in fits("certificate", Path("c.json").read_text())) or spec != "apart.issy"
    fits("check", run("check", spec, "c.json", "--json").out)


@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.json")), ids=lambda file: file.stem)
def test_a_released_certificate(file):
    assert fits("certificate", file.read_text())["version"] == 1


@pytest.mark.parametrize(
    "damage", [{"version": 3}, {"version": 2}, {"view": None}, {"tree": [["ring", 0]]}, {"table": [["sum", 0.5]]}]
)
def test_a_damaged_certificate_does_not_fit(damage):
    with pytest.raises(ValidationError):
        fits("certificate", json.dumps(json.loads((RELEASED / "lift.prog.json").read_text()) | damage))


def test_what_a_batch_stores(run):
    Path("bad.prog").write_text("?")
    run("batch", LIFT, "bad.prog", "--peer", "other=echo realizable", "--results", "r.jsonl", "-o", "r.json")
    assert len(fits("batch", Path("r.json").read_text())["results"]) == 4
    for line in (Path("r.jsonl").read_text() + (RELEASED / "results.jsonl").read_text()).splitlines():
        fits("batch", line)
