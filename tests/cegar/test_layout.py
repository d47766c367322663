"""The BDD order."""

import pytest

from cegar.abstraction.layout import TOP, positions
from frontends import read_text
from games.objective import ltl
from games.reductions.dynamics import with_updates
from smtbridge import Bridge


@pytest.mark.parametrize(("change", "on_top"), [("limit", ["limit"]), ("limit + 1", [])])
def test_a_parameter_that_many_numbers_share_stands_above_them_all(change, on_top):
    declared = "".join(f"state int heat{k} " for k in range(10))
    rules = "".join(f"assert G [heat{k} <= limit] assert G [heat{k}' <= heat{k} + 1] " for k in range(10))
    text = f"{declared} state int limit formula {{ {rules} assert G [limit' = {change}] }}"
    problem = with_updates(read_text(text, format="issy").problem, Bridge()).problem
    found = positions(problem, ltl.propositions(problem.objective))
    assert [var.name for var in problem.state if found[var] == TOP and var.name == "limit"] == on_top
