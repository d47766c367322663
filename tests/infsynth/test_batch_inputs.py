"""Tables of expected verdicts and results files, as editors, spreadsheets and crashes leave them."""

import json
from dataclasses import asdict
from pathlib import Path
from xml.etree import ElementTree

import pytest

from infsynth import SpecificationError, UsageError
from infsynth.batch.cactus import cactus
from infsynth.batch.expected import Expectations
from infsynth.batch.journal import Journal
from infsynth.batch.runs import Record, Run, Tool
from infsynth.workers.pool import Limits

FILES = ["one.prog", "two.prog", "sub/three.prog"]
RUN = Run(Tool("infsynth", (), Limits()), "one.prog", "d")
RECORD = Record("one.prog", "infsynth", "", "d", "realizable")
LINE = json.dumps({"version": 1, **asdict(RECORD)})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    for file in FILES:
        Path(file).write_text("STATES { s : init } OUTPUTS { o } TRANSITIONS { s -> s [] } OBJECTIVE { G o }")


def table(text):
    Path("t.tsv").write_bytes(text.replace("|", "\t").encode())
    return Expectations("t.tsv", FILES)


@pytest.mark.parametrize(
    "text",
    [
        'file|expected|note\none.prog|realizable|"\ntwo.prog|unrealizable|seen\nsub/three.prog|unknown',
        'file|expected|note\none.prog|realizable|"\ntwo.prog|unrealizable|5"\nsub/three.prog|unknown|"',
        'note|file|expected\n"so|one.prog|realizable\nit is"|two.prog|unrealizable\n|sub/three.prog|unknown',
        '"file"|"expected"|x\n"one.prog"|"realizable"|"a ""b""|\nc"\ntwo.prog|unrealizable\nsub/three.prog|unknown',
        "\ufeff\rFile|EXPECTED||\r./one.prog| Realisable \r||\rtwo.prog|unrealizable\rsub\\three.prog|unknown\r",
        "file|expected\none.prog|realizable\ntwo.prog|unrealizable\nsub/three.prog|unknown\none.prog|realizable",
    ],
)
def test_every_row_is_read(text):
    expectations = table(text)
    assert [expectations.label(file) for file in FILES] == ["realizable", "unrealizable", "unknown"]
    assert list(expectations.warnings()) == []


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("file|expected\ntwo.prog|unrealizable\nsub/../two.prog|realizable", 3, "unrealizable in line 2"),
        ('file|expected|x\none.prog|realizable|"\ntwo.prog|unrealizble|"', 3, "is not one of"),
        ("file|expected\n|realizable", 2, "names no file"),
        ("file|expected|Expected\none.prog|realizable|unrealizable", 1, "twice"),
        ("", 1, "header"),
    ],
)
def test_a_table_that_could_mean_two_things_is_refused(text, line, message):
    with pytest.raises(SpecificationError, match=message) as refusal:
        table(text)
    assert refusal.value.line == line


def test_a_stray_quote_hides_no_wrong_verdict_and_misses_are_told(run):
    table('file|expected|x\none.prog|realizable|"\ntwo.prog|unrealizable|\nelsewhere/two.prog|realizable')
    done = run("batch", "two.prog", "sub", "--expected", "t.tsv")
    assert done.status == 1 and "WRONG: expected unrealizable" in done.out
    assert "t.tsv:4:1: warning: there is no file 'elsewhere/two.prog'" in done.err
    assert "no verdict is expected of sub/three.prog" in done.err


def test_times_may_have_a_decimal_comma_unless_it_is_ambiguous():
    text = "file|expected|t\none.prog|unknown|2,5\ntwo.prog|unknown|%s\nsub/three.prog|unknown|timeout"
    assert table(text % "1.250 s").times("t") == [2.5, 1.25]
    for cell in ("1,250", "1.250,5"):
        with pytest.raises(SpecificationError, match="ambiguous"):
            table(text % cell).times("t")


def test_a_plotted_column_does_not_replace_a_tool(run):
    table("file|expected|infsynth\none.prog|realizable|1")
    assert "already" in run("batch", "one.prog", "--expected", "t.tsv", "--plot", "infsynth").err


@pytest.mark.parametrize("before", ["", LINE + "\n"])
def test_results_that_are_cut_anywhere_resume(before):
    for length in range(len(LINE) + 1):
        Path("r").write_text(before + LINE[:length] + "\0" * (length % 2))
        journal = Journal("r")
        kept = bool(before) + (length == len(LINE))
        assert journal.find(RUN) == (RECORD if kept else None)
        journal.append(RECORD)
        assert Path("r").read_text() == (LINE + "\n") * (kept + 1)


@pytest.mark.parametrize("text", [LINE.replace("0.0", '"0"') + "\n", LINE.replace("realizable", "yes"), "\0\0", "7"])
def test_results_that_are_not_ours_are_refused_and_kept(text):
    Path("r").write_text(text)
    with pytest.raises(UsageError):
        Journal("r")
    assert Path("r").read_text() == text


def test_the_cactus_is_well_formed_whatever_a_name_holds():
    root = ElementTree.fromstring(cactus({"a\x01\x1b\udc80\uffff&é": [1]}, 1).encode())
    assert root[-1].text == r"a\x01\x1b\udc80\uffff&é: 1 solved"
