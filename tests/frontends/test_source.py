import csv
import io
import pickle
import sys
from pathlib import Path

import pytest

from frontends import EXTENSIONS, InputError, read_file, read_text, source
from frontends.source import Source
from frontends.translate import translate
from smtbridge import Bridge

ROOT = Path(__file__).parents[2]
CORPUS = ROOT.parent / "shared" / "corpus"
EXAMPLES = sorted(path for path in (ROOT / "examples").iterdir() if path.suffix in EXTENSIONS)
ONE_OF_EACH = list({path.suffix: path for path in EXAMPLES}.values())

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: text.replace("expected", "prévu").replace("  ", " \xa0").encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode(),
}


def meaning(parsed):
    return translate(parsed.problem, "vmt", Bridge())


@pytest.mark.parametrize("path", ONE_OF_EACH, ids=lambda path: path.suffix)
@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(path, way, tmp_path):
    saved = tmp_path / path.name.upper()
    saved.write_bytes(SAVED[way](path.read_text()))
    assert meaning(read_file(saved)) == meaning(read_file(path))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_content_tells_the_format(path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert read_file("-", strict=True).format == EXTENSIONS[path.suffix]


def test_a_given_format_overrides_the_extension():
    assert read_text("type Reach loc a 1 init a", name="game.prog", format="rpg").format == "rpg"
    with pytest.raises(InputError, match="did you mean 'rpg'"):
        read_text("type Reach", format="rgp")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "empty"),
        (b"\x7fELF\0\1\2", "not a text"),
        (b"\xff\xfea", "UTF-16"),
        (b"dear reader", "--format"),
        (b"\x1b[1mtype", "colour code"),
    ],
)
def test_unreadable_content(data, message, tmp_path):
    (tmp_path / "spec").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_file(tmp_path / "spec")


def test_unreadable_paths(tmp_path):
    for path in (tmp_path, tmp_path / "absent.prog"):
        with pytest.raises(InputError, match="cannot read"):
            read_file(path)


@pytest.mark.parametrize(
    "formula",
    ["(" * (source.MAX_NESTING + 1), "!" * (source.MAX_NESTING + 1) + "q", "1" * 5000 + " > 0"],
    ids=["parentheses", "prefixes", "digits"],
)
def test_limits(formula):
    with pytest.raises(InputError, match="which is the limit"):
        read_text(f"STATES {{ q : init }} OBJECTIVE {{ {formula} }}")


def test_the_size_limit():
    with pytest.raises(InputError, match="larger than"):
        read_text(" " * (source.MAX_BYTES + 1))


def test_messages_show_the_line_and_survive_pickling():
    error = Source("a.prog", "one\r\n\ttwo three\r\n").error(9, "bad")
    assert str(pickle.loads(pickle.dumps(error))) == "a.prog:2:6: error: bad\n   two three\n       ^"
    _, excerpt, caret = str(Source("a", "x" * 5000 + "!" + "x" * 5000).error(5000, "bad")).split("\n")
    assert len(excerpt) < 120 and excerpt[caret.index("^")] == "!"


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the benchmark corpus is not in ../shared")
@pytest.mark.parametrize("extension", [".prog", ".rpg"])
def test_exactly_the_invalid_corpus_files_are_refused(extension):
    with (CORPUS / "expected.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["file"].endswith(extension)]
    refused = []
    for row in rows:
        try:
            read_file(CORPUS / row["file"])
        except InputError:
            refused.append(row["file"])
    assert rows and refused == [row["file"] for row in rows if row["expected"] == "invalid"]


@pytest.mark.parametrize("format", ["prog", "rpg", "issy", "tslmt"])
def test_the_examples_in_the_manual_are_read(format):
    section = (ROOT / "docs" / "formats.md").read_text().split(f"\n## {format}\n")[1]
    assert read_text(section.split("```")[1].removeprefix("text"), strict=True).format == format
