"""The one door to first-order reasoning: typed queries, answered by whichever solver the user picks."""

from smtbridge.bridge import Bridge
from smtbridge.deadline import Deadline
from smtbridge.errors import BackendError, Unknown
from smtbridge.session import Session

__all__ = ["BackendError", "Bridge", "Deadline", "Session", "Unknown"]
