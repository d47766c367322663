"""Every example and every probe, from the file to a checked verdict."""

import csv

import pytest

import infsynth
from tests.infsynth.running import EXAMPLES, ROOT, expected_verdict

PROBES = ROOT.parent / "shared" / "corpus" / "probes"


def probes():
    if not PROBES.is_dir():
        return [pytest.param(None, None, marks=pytest.mark.skip(reason="the benchmark corpus is absent"))]
    rows = csv.DictReader((PROBES / "expected.tsv").read_text().splitlines(), delimiter="\t")
    return [pytest.param(PROBES / row["file"], row["expected"], id=row["file"]) for row in rows]


def examples():
    paths = sorted(EXAMPLES.rglob("*.*"))
    return [pytest.param(path, expected_verdict(path), id=str(path.relative_to(EXAMPLES))) for path in paths]


@pytest.mark.parametrize(("path", "verdict"), [*examples(), *probes()])
def test_verdict(path, verdict):
    result = infsynth.solve(infsynth.load(path), timeout=60)
    assert (result.verdict, result.checked) == (verdict, True), result.reason
    assert not [warning for warning in result.warnings if "internal fault" in warning]
