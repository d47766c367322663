"""CUDD, through the package `dd`. Importing this module raises `ImportError` if that is missing or lacks CUDD."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any, Generic

from games.bdd.library import Bdd, L, TooLarge

_UNUSED = ("dd._copy", "dd._parser", "dd.autoref", "dd.bdd", "pprint", "shlex", "subprocess")
"""What `dd.cudd` imports for parsing, drawing and saving. Loading these takes longer than most problems."""


class _Deferred(ModuleType):
    """Stands in for a module, and loads it if it is ever used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        self.withdraw()
        return getattr(import_module(self.__name__), name)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


def _load() -> Any:
    deferred = {name: _Deferred(name) for name in _UNUSED if name not in sys.modules}
    # `dd` touches networkx as it loads, but does without it if it is missing.
    hidden: dict[str, Any] = {} if "networkx" in sys.modules else {"networkx": None}
    sys.modules.update(deferred | hidden)
    try:
        from dd import cudd
    finally:
        for module in deferred.values():
            module.withdraw()
        for name in hidden:
            del sys.modules[name]
    return cudd


_cudd = _load()
_tables: list[Any] = []
"""The cycle collector may free a table before its BDDs, and `dd` then prints an error and leaks it. So tables are held
here, and let go when a new one is made and nothing else refers to them."""


def _new_table() -> Any:
    (unused,) = map(sys.getrefcount, [object()])
    counts = list(map(sys.getrefcount, _tables))
    _tables[:] = [table for table, count in zip(_tables, counts, strict=False) if count > unused]
    new = _cudd.BDD(memory_estimate=2**29, initial_cache_size=2**12)
    _tables.append(new)
    return new


class Cudd(Generic[L]):
    def __init__(self) -> None:
        self._table = _new_table()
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
