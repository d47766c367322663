"""Model checking: a player's machine against arena and objective, or the arena alone."""

from cegar.verify.verification import Verification, verify
from frontends.hoa import HoaError

__all__ = ["HoaError", "Verification", "verify"]
