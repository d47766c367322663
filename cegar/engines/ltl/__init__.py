"""The abstract game, solved by a finite LTL synthesiser (Azzopardi, Di Stefano and Piterman, arXiv 2605.11992)."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from cegar.engines.ltl.refused import Refused

if TYPE_CHECKING:
    from cegar.engines.ltl.encoding.finite import require_finite
    from cegar.engines.ltl.engine import LtlEngine, tlsf

__all__ = ["LtlEngine", "Refused", "require_finite", "tlsf"]
_HOMES = {"LtlEngine": "engine", "tlsf": "engine", "require_finite": "encoding.finite"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line can check its flags without loading the engine."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
