"""The data that readers, solver and checker share. None of it changes once it is made.

A `Problem` is an arena of `Location`s and `Transition`s with its `Requirement`s, and a `Strategy` says how a `Player`
wins it, and why. `objective` gives requirements their meaning, `reductions` makes a problem smaller and maps strategies
back, and `bdd` is the one door to BDDs. Importing this package loads neither a BDD library nor Spot.
"""

from games.objective.requirements import Requirement
from games.problem import Location, Problem, Transition
from games.strategy import Player, Strategy

__all__ = ["Location", "Player", "Problem", "Requirement", "Strategy", "Transition"]
