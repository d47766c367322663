"""Strategies as artefacts. Nothing here searches for one.

- `certificate` stores a strategy (`dumps`, `loads`), and `checker` proves that it wins (`check`).
- `playing` plays it against a person, a script or chance, and shows the play.
- `program` lowers it to a small program that is proved to play alike, and `writers` writes that out (`write_all`).
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["check", "dumps", "loads", "write_all"]
_HOMES = {"check": "checker", "dumps": "certificate", "loads": "certificate", "write_all": "writers"}

if TYPE_CHECKING:
    from witness.certificate import dumps, loads
    from witness.checker import check
    from witness.writers import write_all
else:

    def __getattr__(name):
        """Most runs need only one of them, so each is imported on first use."""
        if name not in _HOMES:
            raise AttributeError(f"module 'witness' has no attribute '{name}'")
        return getattr(import_module(f"witness.{_HOMES[name]}"), name)
