"""The BDD order."""

from cegar.abstraction.layout import TOP, positions
from frontends import read_text
from games.objective import ltl


def test_a_bound_that_many_numbers_share_stands_above_them_all():
    units = range(10)
    declared = "".join(f"state int heat{k} " for k in units)
    rules = "".join(f"assert G [heat{k} <= limit] assert G [heat{k}' <= heat{k} + 1] " for k in units)
    problem = read_text(f"{declared} state int limit formula {{ {rules} }}", format="issy").problem
    found = positions(problem, ltl.propositions(problem.objective))
    assert [var.name for var, position in found.items() if position == TOP] == ["limit"]
