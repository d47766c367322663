"""The Python interface. Users import these names from `infsynth`."""

from infsynth.api.expression import Expression, always, eventually, next_step
from infsynth.api.game import Game
from infsynth.api.problem import Problem, load, parse
from infsynth.api.solving import Result, solve
from infsynth.api.strategy import Play, Strategy

__all__ = [
    "Expression",
    "Game",
    "Play",
    "Problem",
    "Result",
    "Strategy",
    "always",
    "eventually",
    "load",
    "next_step",
    "parse",
    "solve",
]
