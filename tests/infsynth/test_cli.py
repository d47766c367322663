import json
import os
import shutil
import subprocess
import sys
from dataclasses import fields

import pytest

from cegar.options import Options
from infsynth import UsageError, cli, files
from infsynth.cli import flags
from tests.infsynth.running import BUFFER, COMMAND, EXAMPLES, LIFT, infsynth


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_has_the_promised_fields(run):
    report = json.loads(run("solve", BUFFER, "--json").out)
    assert (report["verdict"], report["checked"]) == ("unrealizable", True)
    assert set(report["phases"]) == {"read", "solve", "check"}
    assert 0 < sum(report["phases"].values()) <= report["seconds"]
    assert report["rounds"] >= 1 and sum(report["smt"]["sat"].values()) > 0 and report["explanation"]


def test_no_check_is_visible(run):
    assert "NOT checked" in run("solve", LIFT, "--no-check").out


def test_standard_input_is_read_by_content():
    done = infsynth("solve", "-", input=LIFT.read_text())
    assert (done.returncode, done.stdout.splitlines()[0], done.stderr) == (0, "REALIZABLE", "")


def test_unknown_gives_the_reason_and_advice(run):
    done = run("solve", LIFT, "--side", "dual", "--rounds", 1, "-o", "out.json")
    assert (done.status, done.lines[0]) == (3, "UNKNOWN")
    assert "try: leaving out --side dual, --rounds" in done.lines
    assert os.listdir() == []


def test_every_option_has_a_flag():
    words = "x --engine ltl --side dual --theory lra --no-reduce --lazy --only-safety --rounds 3 --without a,b"
    words += " --variant 1 --synthesiser strix --no-binary-encoding --finite"
    options = flags.options(cli.parse("solve", words.split()))
    assert [field.name for field in fields(Options) if getattr(options, field.name) == field.default] == ["hints"]
    assert flags.options(cli.parse("solve", ["x"])) == Options()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "COMMAND"),
        ([LIFT], "infsynth solve"),
        (["solve", "missing.prog"], "cannot read missing.prog"),
        (["solve", "."], "cannot read ."),
        (["solve", LIFT, "--timeout", "nan"], "not a positive number"),
        (["solve", LIFT, "--format", "rgp"], "rpg"),
        (["solve", LIFT, "--format", "rpg"], "lift.prog:1:1: error"),
        (["solve", LIFT, "--smt", "z4"], "z4"),
        (["solve", LIFT, "--synthesiser", "strix"], "LTL engine"),
        (["solve", LIFT, "--engine", "ltl", "--synthesiser", "stryx"], "choose from"),
        (["solve", LIFT, "--finite"], "finite"),
        (["solve", LIFT, "--variant", "2"], "invalid choice"),
        (["solve", "missing.prog", "-o", "out.txt"], "must be one of .json"),
        (["solve", "missing.prog", "-o", "nowhere/out.py"], "no folder nowhere"),
        (["solve", "missing.prog", "-o", "x" * 300 + ".py"], "too long"),
        (["translate", LIFT], "--to"),
        (["check", "-", "-"], "standard input"),
        (["simulate", LIFT, "--start", "floor=4"], "no initial state"),
        (["sweap", "--p", LIFT, "--synthesise", "--tlsf", "x.tlsf"], "cannot read x.tlsf"),
    ],
)
def test_bad_usage_is_status_2_with_the_cause(run, words, message):
    done = run(*words)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_an_output_never_replaces_the_input(run):
    shutil.copy(LIFT, "spec.py")
    os.symlink("spec.py", "link.py")
    os.link("spec.py", "hard.py")
    for name in ("spec.py", "link.py", "hard.py"):
        assert "it is an input" in run("solve", "spec.py", "-o", name).err
    assert "it is an input" in run("translate", "spec.py", "--to", "issy", "-o", "./spec.py").err
    with open("spec.py") as stream:
        assert infsynth("solve", "-", "-o", "spec.py", input=None, stdin=stream).returncode == 2


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    old = tmp_path / "old.py"
    old.write_text("old")
    old.chmod(0o600)
    os.symlink("old.py", "link.py")
    files.write_whole("link.py", "new")
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new", 0o600)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UsageError, match="No space"):
        files.write_whole("old.py", "newer")
    assert (old.read_text(), sorted(os.listdir())) == ("new", ["link.py", "old.py"])


def test_every_output_is_written_and_the_certificate_checks(run, tmp_path):
    names = [f"lift.{extension}" for extension in ("json", "hoa", "dot", "py", "c", "smv", "SVG")]
    assert run("solve", LIFT, *(f"-o{name}" for name in names)).lines[-7:] == [f"wrote {name}" for name in names]
    assert sorted(os.listdir()) == sorted(names) and all(map(os.path.getsize, names))
    assert run("check", LIFT, "lift.json", "--smt", "cvc5", "--smt-log", "log").lines[0] == "REALIZABLE"
    assert os.listdir("log")
    (tmp_path / "cut.json").write_text((tmp_path / "lift.json").read_text()[:200])
    (tmp_path / "harder.prog").write_text(LIFT.read_text().replace("floor + 1", "floor + 0"))
    (tmp_path / "deep.json").write_text("[" * 10**6)
    for spec, certificate in (
        (LIFT, "cut.json"),
        (LIFT, "deep.json"),
        (BUFFER, "lift.json"),
        ("harder.prog", "lift.json"),
    ):
        done = run("check", spec, certificate)
        assert (done.status, done.out) == (1, "")
        assert f"{certificate} is refused: " in done.err


def test_simulate_at_random_and_from_csv(run, tmp_path):
    run("solve", LIFT, "-o", "lift.json")
    words = ["simulate", LIFT, "lift.json"]
    assert run(*words, "--seed", 1).out == run(*words, "--seed", 1).out != run(*words, "--seed", 2).out
    (tmp_path / "moves.csv").write_text("call,call_floor\ntrue,41\nfalse,-1\n", encoding="utf-16")
    done = run(*words, "--csv", "moves.csv")
    assert done.status == 2 and "41" in done.out and done.err.startswith("moves.csv:3:")


def test_simulate_at_the_prompt():
    done = infsynth("simulate", BUFFER, "--interactive", input="true\nquit\n")
    assert done.returncode == 0 and "You play the controller" in done.stdout


def test_a_translation_has_the_same_verdict(run):
    assert run("translate", BUFFER, "-o", "buffer.issy").status == 0
    assert run("solve", "buffer.issy").lines[0] == "UNREALIZABLE"
    assert "GUARANTEE" in run("translate", BUFFER, "--to", "tlsf").out


def test_backends_names_who_answers_what(run):
    done = run("backends", "--smt", "qe=cvc5")
    assert done.status == 0 and "mathsat" in done.out
    assert ["qe", "cvc5"] in [line.split() for line in done.lines]


def test_verify_gives_a_certificate_or_a_counterexample(run, tmp_path):
    run("solve", LIFT, "-o", "lift.hoa")
    assert run("verify", LIFT, "lift.hoa", "-o", "proof.json").lines[0] == "HOLDS"
    assert run("check", LIFT, "proof.json").status == 0
    done = run("verify", LIFT)
    assert (done.status, done.lines[0]) == (1, "FAILS") and len(done.lines) > 2
    (tmp_path / "bad.hoa").write_text("HOA: v1\nnonsense")
    done = run("verify", LIFT, "bad.hoa")
    assert done.status == 2 and done.err.startswith("bad.hoa:")


def test_sweap_prints_the_hoa_and_then_its_verdict(run):
    done = run("sweap", "--p", LIFT, "--synthesise", "--verify_controller", "--dual", "--workers", 1)
    assert (done.status, done.lines[0], done.lines[-2:], done.err) == (0, "HOA: v1", ["--END--", "Realisable"], "")
    done = run("sweap", "--tsl", EXAMPLES / "backlog.tslmt", "--synthesis", 50, "--out_dot", "--log")
    assert done.lines[-1] == "Unrealisable" and "digraph" in done.out and "--log is not honoured" in done.err
    assert "MODULE main" in run("sweap", "--rpg", EXAMPLES / "rover.rpg", "--translate", "nuxmv").out


def test_a_closed_pipe_is_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, "solve", LIFT], stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert done.stderr == b""


@pytest.mark.parametrize("script", ['exec "$@" <&- 2>&-', 'ulimit -v 900000; exec "$@"'])
def test_closed_streams_and_a_small_address_space_are_borne(script):
    done = subprocess.run(["sh", "-c", script, "sh", *COMMAND, "solve", LIFT], capture_output=True, text=True)
    assert done.stdout.startswith("REALIZABLE\n"), done.stderr


def test_the_parent_of_a_solve_imports_no_solver():
    code = "import sys, infsynth.cli; infsynth.cli.run(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, "solve", LIFT], capture_output=True, text=True, check=True)
    assert {"z3", "cvc5", "spot", "dd", "subprocess", "infsynth.api"}.isdisjoint(done.stdout.split())
