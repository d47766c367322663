"""Model checking: a player's machine against arena and objective, or the arena alone."""

from cegar.verify.hoa import HoaError
from cegar.verify.verification import Verification, verify

__all__ = ["HoaError", "Verification", "verify"]
