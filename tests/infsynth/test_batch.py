import csv
import json
import shlex
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from infsynth.batch.cactus import cactus
from infsynth.batch.expected import judge
from infsynth.batch.runs import Record, Run, Tool, perform
from infsynth.workers.pool import Limits
from tests.infsynth.running import BUFFER, COMMAND, LIFT, assert_all_die, on_terminal, wait_until, written_pids

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "set").mkdir()
    shutil.copy(LIFT, "set/lift.prog")
    shutil.copy(BUFFER, "set/buffer.PROG")
    (tmp_path / "set/broken.rpg").write_text("type Nonsense")
    (tmp_path / "set/notes.txt").write_text("not a specification")
    rows = ["file\texpected\tother_s", "set/lift.prog\trealizable\t2.5", "set/buffer.PROG\tdisputed\ttimeout"]
    (tmp_path / "expected.tsv").write_text("\r\n".join([*rows, "set/broken.rpg\tinvalid"]), encoding="utf-16")
    return tmp_path


def python(code):
    return (sys.executable, "-c", code)


def test_a_folder_is_judged_and_reported_in_every_form(run, folder):
    peer = "other=" + shlex.join(
        [*python("import sys; assert sys.argv[1] == 'prog'; print('Unrealizable')"), "{format}"]
    )
    outputs = ["-o", "r.json", "-o", "r.csv", "-o", "r.svg", "--plot", "other_s=Other <1.0>"]
    done = run("batch", "set", "--timeout", 60, "-j", 2, "--no-reduce", "--peer", peer, *outputs)
    assert done.status == 0, "a peer's wrong verdict is not our failure"
    report = json.loads((folder / "r.json").read_text())
    ours, theirs = report["totals"]
    assert (report["version"], ours["files"], ours["solved"], ours["refused"], ours["wrong"]) == (1, 3, 2, 1, 0)
    assert (theirs["solved"], theirs["wrong"], theirs["failed"]) == (1, 1, 1)
    lift = next(result for result in report["results"] if result["file"] == "set/lift.prog")
    assert lift["checked"] and lift["memory_mb"] > 10 and lift["details"]["phases"]["check"] > 0
    assert lift["settings"] == "--no-reduce --jobs=1 --timeout=60"
    assert len(list(csv.DictReader((folder / "r.csv").read_text().splitlines()))) == 6
    legend = [text.text for text in ElementTree.parse(folder / "r.svg").iter(f"{SVG}text")][-3:]
    assert legend == ["infsynth: 2 solved", "other: 1 solved", "Other <1.0>: 1 solved"]


@pytest.mark.parametrize(
    ("file", "words", "outcome"), [("infsynth-set.rpg", (), "invalid"), ("set.rpg", ("--smt=z4",), "error")]
)
def test_a_refusal_is_told_from_a_usage_error_whatever_the_file_is_called_or_holds(folder, file, words, outcome):
    (folder / file).write_text("type Nonsense ; error: a typo")
    record = perform(Run(Tool("infsynth", words, Limits(60)), file, ""))
    assert record.outcome == outcome and "a typo" not in record.reason


def test_a_wrong_verdict_fails_the_batch_and_a_name_stays_text(run, folder):
    shutil.copy(BUFFER, "=1+1.prog")
    (folder / "mine.tsv").write_text("file\texpected\n=1+1.prog\tRealisable\n")
    done = run("batch", "=1+1.prog", "--expected", "mine.tsv", "-q", "-o", "r.csv")
    assert done.status == 1
    assert "WRONG: expected realizable" in done.out
    assert (folder / "r.csv").read_text().splitlines()[1].startswith("'=1+1.prog,")


def test_a_killed_batch_resumes_and_leaves_nothing_running(run, folder):
    wait = "import os, time\nif not os.path.exists('go'): open('pids', 'w').write(str(os.getpid())); time.sleep(60)"
    words = ["batch", "set/lift.prog", "--results", "r.jsonl", "--peer", "slow=" + shlex.join(python(wait))]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL) as process:
        pids = written_pids(folder / "pids")
        first = wait_until((folder / "r.jsonl").read_text)
        process.kill()
    assert_all_die(pids)
    (folder / "go").touch()
    (folder / "r.jsonl").write_text(first + '{"version": 1, "fi')
    assert "1 of 2 results are taken from r.jsonl" in run(*words).err
    lines = (folder / "r.jsonl").read_text().splitlines()
    assert [lines[0], json.loads(lines[1])["tool"]] == [first.strip(), "slow"]
    (folder / "set/lift.prog").write_text("changed")
    assert "taken from" not in run(*words).err


@pytest.mark.parametrize("text", ["my notes", "my notes\n", '{"version": 2}\n', '{"version": 1, "totals": []}'])
def test_a_file_that_holds_no_results_is_left_alone(run, folder, text):
    (folder / "mine").write_text(text)
    assert run("batch", "set", "--results", "mine").status == 2
    assert (folder / "mine").read_text() == text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "no file or folder nowhere"),
        (["set", "-o", "r.txt"], "must be one of .csv"),
        (["set", "--results", "set/lift.prog"], "it is an input"),
        (["set", "--expected", "set/notes.txt"], "header must name"),
        (["set", "--plot", "nothing"], "--plot nothing"),
        (["set", "--peer", "other"], "a command"),
        (["set", "--peer", "other=./no-such-program"], "no program"),
        (["set", "--smt", "z4"], "z4"),
        (["set", "--without", "nothing"], "nothing"),
    ],
)
def test_mistakes_are_reported_before_anything_runs(run, folder, words, message):
    done = run("batch", *words)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize(
    ("code", "limits", "outcome"),
    [
        ("import time; time.sleep(60)", Limits(0.2), "timeout"),
        ("import time; hoard = b'x' * 300 * 2**20; time.sleep(60)", Limits(50, 150), "memory"),
        ("import os; print('realizable', flush=True); os.kill(os.getpid(), 9)", Limits(), "error"),
        ("print('is it realizable?')", Limits(), "unknown"),
        ("print('Realizable\\nUnrealizable')", Limits(), "error"),
        ("import sys; assert 'lift' in sys.stdin.read(); print('Realisable')", Limits(), "realizable"),
    ],
)
def test_a_run_costs_its_own_file_only(code, limits, outcome):
    assert perform(Run(Tool("other", python(code), limits), str(LIFT), "")).outcome == outcome


def test_our_own_time_limit_is_a_timeout():
    assert perform(Run(Tool("infsynth", (), Limits(0.001)), str(LIFT), "")).outcome == "timeout"


@pytest.mark.parametrize(
    ("outcome", "expected", "judgement"),
    [
        ("realizable", "unknown", "solved"),
        ("realizable", "", "solved"),
        ("realizable", "unrealizable", "wrong"),
        ("unrealizable", "invalid", "wrong"),
        ("invalid", "realizable", "failed"),
        ("error", "invalid", "failed"),
        ("unknown", "unknown", "unsolved"),
    ],
)
def test_judgements(outcome, expected, judgement):
    assert judge(Record("f", "t", "", "", outcome), expected) == judgement


def test_the_cactus_rises_and_copes_with_nothing_solved():
    root = ElementTree.fromstring(cactus({"a": [10, 0, 1], "b": []}, 5))
    (line,) = root.iter(f"{SVG}polyline")
    xs, ys = zip(*(map(float, point.split(",")) for point in line.get("points").split()), strict=True)
    assert xs[0] < xs[1] < xs[2] and ys[0] > ys[1] > ys[2]
    ElementTree.fromstring(cactus({"b": []}, 1))


def test_a_terminal_gets_a_progress_bar(folder):
    assert "] 0/3: 0 solved" in on_terminal([*COMMAND, "batch", "set"], until="solved")
