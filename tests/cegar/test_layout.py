"""The BDD order."""

import pytest

from cegar.abstraction.layout import TOP, positions
from frontends import read_text
from games.objective import ltl


@pytest.mark.parametrize(("change", "on_top"), [("limit", True), ("limit + 1", False)])
def test_a_parameter_that_many_numbers_share_stands_above_them_all(change, on_top):
    units = range(10)
    text = f"""arena kilns {{
      CONTROL STATES {{ on : init }}  INPUTS {{ lid }}  OUTPUTS {{ fire }}
      STATE VARIABLES {{ {", ".join(f"heat{k} : int := 0" for k in units)}, limit : int := 5 }}
      TRANSITIONS {{ on -> on [true $ {"; ".join(f"heat{k} := heat{k} + 1" for k in units)}; limit := {change}] }}
      OBJECTIVE {{ {" && ".join(f"G (heat{k} <= limit)" for k in units)} }} }}"""
    problem = read_text(text, format="prog").problem
    assert (positions(problem, ltl.propositions(problem.objective))[problem.state[-1]] == TOP) is on_top
