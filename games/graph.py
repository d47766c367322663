"""Graph algorithms."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def components(successors: Mapping[N, Iterable[N]]) -> list[list[N]]:
    """The strongly connected components, each after all that it can reach (Tarjan, 1972).

    Successors that are not keys are ignored.
    """
    found: list[list[N]] = []
    low: dict[N, int] = {}
    stack: list[N] = []
    finished = len(successors)
    for root in successors:
        if root in low:
            continue
        low[root] = 0
        stack.append(root)
        path = [(root, 0, iter(successors[root]))]
        while path:
            node, index, pending = path[-1]
            for successor in pending:
                if successor in low:
                    low[node] = min(low[node], low[successor])
                elif successor in successors:
                    low[successor] = len(stack)
                    path.append((successor, len(stack), iter(successors[successor])))
                    stack.append(successor)
                    break
            else:
                path.pop()
                if low[node] == index:
                    found.append(stack[index:])
                    low.update(dict.fromkeys(stack[index:], finished))
                    del stack[index:]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return found
