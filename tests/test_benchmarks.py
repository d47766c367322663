import csv
from pathlib import Path

import pytest

from benchmarks import families
from frontends import read_file, read_text

PROBLEMS = Path(__file__).parent.parent / "benchmarks" / "problems"


def specifications(folder):
    return sorted(path.name for path in folder.iterdir() if path.name != "expected.tsv")


def table(folder):
    return list(csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("name", specifications(PROBLEMS))
def test_problem_reads_without_warnings(name):
    assert read_file(PROBLEMS / name).warnings == ()


def test_table_lists_every_problem_with_the_verdict_that_it_argues():
    rows = table(PROBLEMS)
    assert sorted(row["file"] for row in rows) == specifications(PROBLEMS)
    for row in rows:
        assert f" {row['expected'].capitalize()}: " in (PROBLEMS / row["file"]).read_text()


@pytest.mark.parametrize("family", families.FAMILIES, ids=lambda family: family.generate.__name__)
def test_smallest_member_reads_without_warnings(family):
    size = min(family.sizes)
    assert read_text(family.generate(size), name=family.file(size)).warnings == ()


def test_table_lists_every_generated_file(tmp_path):
    families.write(tmp_path / "new")
    listed = sorted(row["file"] for row in table(tmp_path / "new"))
    assert listed == specifications(tmp_path / "new")
    assert len(listed) == sum(len(family.sizes) for family in families.FAMILIES)


def test_generator_runs_twice_but_keeps_a_file_that_differs(tmp_path):
    families.write(tmp_path)
    families.write(tmp_path)
    (tmp_path / "expected.tsv").write_text("mine")
    with pytest.raises(FileExistsError):
        families.write(tmp_path)
    assert (tmp_path / "expected.tsv").read_text() == "mine"
