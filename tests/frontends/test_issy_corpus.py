import csv
from pathlib import Path

import pytest

from frontends import InputError, read_file

CORPUS = Path(__file__).parents[3] / "shared" / "corpus"


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the benchmark corpus is absent")
@pytest.mark.parametrize("suffixes", [(".issy", ".llissy"), (".tslmt", ".tslt")])
def test_exactly_the_invalid_files_are_refused(suffixes):
    expected = {}
    for folder in (CORPUS, CORPUS / "probes"):
        rows = csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t")
        expected |= {folder / row["file"]: row["expected"] for row in rows if row["file"].endswith(suffixes)}
    refused = set()
    for path in expected:
        try:
            read_file(path)
        except InputError:
            refused.add(path)
    assert expected
    assert refused == {path for path, verdict in expected.items() if verdict == "invalid"}
