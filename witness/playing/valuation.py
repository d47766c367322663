"""The former place of `witness.valuation`."""

from witness.valuation import Valuation

__all__ = ["Valuation"]
