"""CUDD, through the package `dd`. Importing this module raises `ImportError` if that is missing or lacks CUDD."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Generic

from games.bdd.library import Bdd, L, TooLarge


def _load() -> Any:
    """Import CUDD without networkx, which `dd` wants for drawing only and which takes longer than most problems."""
    hide = "networkx" not in sys.modules and "dd.cudd" not in sys.modules
    if hide:
        sys.modules["networkx"] = None  # type: ignore[assignment]
    try:
        from dd import cudd
    finally:
        if hide:
            del sys.modules["networkx"]
    return cudd


_cudd = _load()


class Cudd(Generic[L]):
    def __init__(self) -> None:
        self._table = _cudd.BDD(memory_estimate=2**29, initial_cache_size=2**12)
        self._table.configure(reordering=False, max_cache_hard=2**20)
        self.true: Bdd = self._table.true
        self.false: Bdd = self._table.false
        self.ite: Callable[[Bdd, Bdd, Bdd], Bdd] = self._table.ite
        self.support: Callable[[Bdd], set[L]] = self._table.support
        self.restrict: Callable[[Bdd, Bdd], Bdd] = _cudd.restrict

    @contextmanager
    def bounded(self, size: int) -> Iterator[None]:
        self._table.configure(max_memory=size)
        try:
            yield
        except (ValueError, RuntimeError) as error:
            if not any(sign in str(error) for sign in ("NULL", "failed", "out of memory")):
                raise
            raise TooLarge from None
        finally:
            self._table.configure(max_memory=sys.maxsize)

    def insert(self, label: L, level: int) -> Bdd:
        self._table.insert_var(label, level)
        result: Bdd = self._table.var(label)
        return result

    def exists(self, cube: Bdd, body: Bdd) -> Bdd:
        result: Bdd = body if cube == self.true else self._table.apply("exists", cube, body)
        return result

    def and_exists(self, labels: Iterable[L], left: Bdd, right: Bdd) -> Bdd:
        result: Bdd = _cudd.and_exists(left, right, labels)
        return result

    def compose(self, body: Bdd, images: Mapping[L, Bdd]) -> Bdd:
        result: Bdd = self._table.let(images, body) if images else body
        return result

    def split(self, body: Any) -> tuple[L, Bdd, Bdd]:
        return (body.var, ~body.high, ~body.low) if body.negated else (body.var, body.high, body.low)
