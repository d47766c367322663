"""The one door to first-order reasoning: typed queries, answered by whichever solver the user picks.

A `Bridge` asks the queries, and a `Session` asks many against one stack of assertions. An answer is exact, or the query
raises `Unknown`: nothing is guessed. `smtbridge.protocol` says what a back end provides. Importing this package imports
no solver.
"""

from smtbridge.bridge import Bridge
from smtbridge.deadline import Deadline
from smtbridge.errors import BackendError, Unknown
from smtbridge.horn import Call, Clause, Derivation, HornModel, Relation
from smtbridge.loops import Loop, Ranking
from smtbridge.overview import BackendStatus, Survey, survey
from smtbridge.session import Session

__all__ = [
    "BackendError",
    "BackendStatus",
    "Bridge",
    "Call",
    "Clause",
    "Deadline",
    "Derivation",
    "HornModel",
    "Loop",
    "Ranking",
    "Relation",
    "Session",
    "Survey",
    "Unknown",
    "survey",
]
