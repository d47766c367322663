"""Small problems for the tests of the LTL engine and of `verify`."""

from pathlib import Path

from cegar.options import Options
from cegar.solve import solve
from frontends import read_file, read_text
from games.strategy import Player
from smtbridge import Bridge, Deadline
from witness.checker import check

ROOT = Path(__file__).parents[2]
CONTROLLER, ENVIRONMENT = Player.CONTROLLER, Player.ENVIRONMENT


def bridge():
    return Bridge("z3", deadline=Deadline(120))


def arena(transitions, objective, *, state="x : int := 0", inputs="", outputs="go", locations="run : init"):
    text = f"""arena test {{
        CONTROL STATES {{ {locations} }} INPUTS {{ {inputs} }} OUTPUTS {{ {outputs} }} STATE VARIABLES {{ {state} }}
        TRANSITIONS [completion=stutter] {{ {transitions} }} OBJECTIVE {{ {objective} }}
    }}"""
    return read_text(text, format="prog", bridge=bridge()).problem


def issy(text):
    return read_text(text, format="issy", bridge=bridge()).problem


def example(name):
    return read_file(ROOT / "examples" / name, bridge=bridge()).problem


def countdown():
    """Realizable, by a rank."""
    return arena("run -> run [go $ x := x - 1]", "F x <= 0", state="x : int")


def flood():
    """Unrealizable, by a choice of numbers."""
    return arena("run -> run [true $ x := x + push]", "G x <= 5", inputs="push : int", outputs="")


def outcome(problem, report=None, **options):
    return solve(problem, Options(engine="ltl", **options), bridge(), report)


def winner(problem, **options):
    """By the LTL engine, and checked."""
    found = outcome(problem, **options)
    assert found.strategy is not None, found.reason
    check(problem, found.strategy, bridge())
    return found.strategy.winner
