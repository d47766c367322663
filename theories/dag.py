"""Interned nodes, and the order in which to visit them."""

from __future__ import annotations

import os
import threading
from collections.abc import Container, Iterator, Mapping
from typing import Any, Self
from weakref import ref


class _Entry(ref[Any]):
    """A node's place in the table, which goes when the node does."""

    __slots__ = ("key",)
    key: tuple[Any, ...]


# Weak, and invisible but for identity: it holds nothing that a caller does not hold.
_interned: dict[tuple[Any, ...], _Entry] = {}
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # A child must not inherit the lock from another thread's hands.
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _drop(entry: _Entry, table: dict[tuple[Any, ...], _Entry] = _interned, lock: threading.RLock = _lock) -> None:
    """The defaults keep it working while the interpreter shuts down."""
    with lock:
        if table.get(entry.key) is entry:
            del table[entry.key]


class Node:
    """An interned record whose fields are its class's `__slots__`, in order."""

    __slots__ = ("__weakref__",)

    def __new__(cls, *fields: Any) -> Self:
        key = (cls, *fields)
        entry = _interned.get(key)
        known: Self | None = None if entry is None else entry()
        if known is not None:
            return known
        node = object.__new__(cls)
        for name, value in zip(cls.__slots__, fields, strict=True):
            setattr(node, name, value)
        entry = _Entry(node, _drop)
        entry.key = key
        with _lock:
            known = _interned.setdefault(key, entry)()
            if known is None:
                _interned[key] = entry
        return node if known is None else known

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in self.__slots__)

    def children(self) -> tuple[Node, ...]:
        return ()

    def text(self, below: Mapping[Node, str]) -> str:
        """How it reads, given how the nodes below it do."""
        raise NotImplementedError

    def __repr__(self) -> str:
        texts: dict[Node, str] = {}
        for node in postorder(self):
            texts[node] = node.text(texts)
        return texts[self]


def postorder(*roots: Node, known: Container[Node] = (), stop: type[Node] | None = None) -> Iterator[Node]:
    """Each node once, children first. Skips `known` nodes, and does not look inside nodes of the class `stop`."""
    seen: set[Node] = set()
    path: list[tuple[Node, Iterator[Node]]] = []
    rest = iter(roots)
    while True:
        for node in rest:
            if node not in seen and node not in known:
                seen.add(node)
                if type(node) is not stop and (children := node.children()):
                    path.append((node, rest))
                    rest = iter(children)
                    break
                yield node
        else:
            if not path:
                return
            node, rest = path.pop()
            yield node
