import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from benchmarks import families, growth, requirements
from cegar.options import Options
from cegar.solve import solve
from frontends import read_file, read_text
from games.strategy import Player
from smtbridge import Bridge, Deadline
from witness.checker import check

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


@pytest.mark.parametrize("name", [*requirements.FAMILIES, "deadline"])
@pytest.mark.parametrize("bad", [False, True])
def test_a_dozen_scrambled_requirements_have_their_argued_verdict(name, bad):
    extension, text = requirements.write(name, 12, bad, seed=1)
    problem, bridge = read_text(text, format=extension).problem, Bridge(deadline=Deadline(120))
    strategy = solve(problem, Options(), bridge).strategy
    check(problem, strategy, bridge)
    assert (strategy.winner is Player.ENVIRONMENT) == bad


def test_growth_is_printed_and_drawn(tmp_path, capsys):
    growth.main([str(tmp_path / "growth.svg"), "--families", "delay", "--sizes", "2", "3"])
    assert re.search(r"\| `delay` \| [\d.]+ \| [\d.]+ \|", capsys.readouterr().out)
    (line,) = ElementTree.parse(tmp_path / "growth.svg").iter("{http://www.w3.org/2000/svg}polyline")
    assert len(line.get("points").split()) == 2
