"""Faces from rates, for a player who runs towards a bound while another term runs out.

If one term falls by r in a step and the other rises by s, then s times the first plus r times the second stays as it
is, and says who gets there first. Two exact steps of an attractor show the rates of best play, and the rest of the mode
is then crossed at once, as time elapses in a linear hybrid game (Henzinger, Horowitz and Majumdar, 1999).
"""

from cegar.refinement.races.goals import Goals
from cegar.refinement.races.losses import to_a_loss
from cegar.refinement.races.walk import Ground

__all__ = ["Goals", "Ground", "to_a_loss"]
