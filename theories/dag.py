"""Interned nodes, and the order in which to visit them."""

from __future__ import annotations

import os
import threading
from collections.abc import Container, Iterator, Mapping
from typing import Any, ClassVar, Self
from weakref import WeakValueDictionary


class Node:
    """An interned record whose fields are its class's `__slots__`, in order."""

    __slots__ = ("__weakref__",)
    # Weak, and invisible but for identity: it holds nothing that a caller does not hold.
    _interned: ClassVar[WeakValueDictionary[tuple[Any, ...], Any]] = WeakValueDictionary()
    _lock: ClassVar[threading.RLock] = threading.RLock()

    def __new__(cls, *fields: Any) -> Self:
        key = (cls, *fields)
        known: Self | None = Node._interned.get(key)
        if known is not None:
            return known
        node = object.__new__(cls)
        for name, value in zip(cls.__slots__, fields, strict=True):
            setattr(node, name, value)
        with Node._lock:
            winner: Self = Node._interned.setdefault(key, node)
            return winner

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


if hasattr(os, "register_at_fork"):  # A child must not inherit the lock from another thread's hands.
    os.register_at_fork(
        before=Node._lock.acquire, after_in_parent=Node._lock.release, after_in_child=Node._lock.release
    )


def postorder(*roots: Node, known: Container[Node] = (), stop: type[Node] | None = None) -> Iterator[Node]:
    """Each node once, children first. Skips `known` nodes, and does not look inside nodes of the class `stop`."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif node not in seen and node not in known:
            seen.add(node)
            stack.append((node, True))
            if type(node) is not stop:
                stack.extend([(child, False) for child in reversed(node.children())])
