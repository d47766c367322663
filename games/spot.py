"""Loading Spot, the LTL library, which some platforms lack."""

from __future__ import annotations

from typing import Any

from smtbridge import Unknown

_REMEDY = (
    "`pip install spottl` gets it on Linux x86-64 with glibc 2.34 or later and Python up to 3.13; "
    "elsewhere, install infsynth in a conda environment after `conda install -c conda-forge spot`"
)


class SpotMissing(Unknown):
    """`what` cannot be done without Spot. The message says so, and how to get Spot."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        self.what = what

    def __str__(self) -> str:
        return f"{self.what} needs Spot, which is not installed. {_REMEDY}"


def require(what: str) -> Any:
    """The module `spot`. One that cannot be loaded, or is some other package of that name, counts as missing."""
    try:
        import spot
    except ImportError:
        raise SpotMissing(what) from None
    if not hasattr(spot, "translate"):
        raise SpotMissing(what)
    return spot


def available() -> bool:
    """It loads Spot to find out, so ask only when Spot would be used."""
    try:
        require("")
    except SpotMissing:
        return False
    return True
