"""OxiDD (Husung et al., TACAS 2024), with the operations that it lacks written here."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Generic

from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import BooleanOperator, DDMemoryError

from games.bdd.library import Bdd, L, TooLarge

BCDDFunction.dag_size = property(BCDDFunction.node_count)
# Each table has a thread, whose stack would take 1 GiB of the address space that `ulimit -v` allows.
os.environ.setdefault("OXIDD_STACK_SIZE", str(2**25))

_NODE_BYTES = 32
_HEADROOM = 4
"""The table cannot grow, and nothing but its end stops an operation. It holds this many times the first bound."""
_CACHE_ENTRIES = 2**16
_FIRST_COLLECTION = 2**20
_REMEMBERED = 2**19
_SPARES = 32


class Oxidd(Generic[L]):
    """Variables are known by OxiDD's numbers, and sets of them are bit masks."""

    def __init__(self, bound: int) -> None:
        self._table = BCDDManager(_HEADROOM * bound // _NODE_BYTES, _CACHE_ENTRIES, 1)
        self.true: Bdd = self._table.true()
        self.false: Bdd = self._table.false()
        self.ite = BCDDFunction.ite
        self._order = _Order(self._table)
        self._labels: dict[int, L] = {}
        self._numbers: dict[L, int] = {}
        self._variables: dict[int, Any] = {}
        self._most_nodes = math.inf
        self._collect_at = _FIRST_COLLECTION
        self._forget()

    def _forget(self) -> None:
        self._masks: dict[Bdd, int] = {self.true: 0, self.false: 0}
        self._cubes: dict[int, Bdd] = {}
        self._supports: dict[int, frozenset[L]] = {}
        self._restricted: dict[tuple[Bdd, Bdd], Bdd] = {}

    def _collect(self) -> None:
        self._forget()
        self._table.gc()
        self._collect_at = max(_FIRST_COLLECTION, 2 * self._table.num_inner_nodes())

    def _keep_house(self) -> None:
        """OxiDD itself frees no node before its table is nearly full."""
        if self._table.approx_num_inner_nodes() > self._collect_at:
            self._collect()
            if self._table.num_inner_nodes() > self._most_nodes:
                raise TooLarge
        elif len(self._masks) + len(self._restricted) > _REMEMBERED:
            self._forget()

    @contextmanager
    def bounded(self, size: int) -> Iterator[None]:
        self._most_nodes = size // _NODE_BYTES
        try:
            yield
        except DDMemoryError as error:
            error.__traceback__ = None  # Its frames hold the nodes.
            self._collect()
            raise TooLarge from None
        finally:
            self._most_nodes = math.inf

    def insert(self, label: L, level: int) -> Bdd:
        number = self._numbers[label] = self._order.insert(level)
        self._labels[number] = label
        variable: Bdd = self._table.var(number)
        self._variables[number] = variable
        return variable

    def exists(self, cube: Bdd, body: Any) -> Bdd:
        self._keep_house()
        result: Bdd = body.exists(cube)
        return result

    def and_exists(self, labels: Iterable[L], left: Any, right: Bdd) -> Bdd:
        self._keep_house()
        cube = self._cube(sum({1 << self._numbers[label] for label in labels}))
        result: Bdd = left.apply_exists(BooleanOperator.AND, right, cube)
        return result

    def compose(self, body: Any, images: Mapping[L, Bdd]) -> Bdd:
        self._keep_house()
        pairs = [(self._numbers[label], image) for label, image in images.items()]
        result: Bdd = body.substitute(BCDDFunction.make_substitution(pairs)) if pairs else body
        return result

    def split(self, body: Any) -> tuple[L, Bdd, Bdd]:
        high, low = body.cofactors()
        return self._labels[body.node_var()], high, low

    def support(self, body: Bdd) -> set[L]:
        self._keep_house()
        if (mask := self._mask(body)) not in self._supports:
            self._supports[mask] = frozenset(self._labels[number] for number in _members(mask))
        return set(self._supports[mask])

    def _mask(self, body: Any) -> int:
        masks, stack = self._masks, [body]
        while (mask := masks.get(body)) is None:
            high, low = stack[-1].cofactors()
            if (above := masks.get(high)) is None:
                stack.append(high)
            elif (below := masks.get(low)) is None:
                stack.append(low)
            else:
                node = stack.pop()
                masks[node] = above | below | 1 << node.node_var()
        return mask

    def _cube(self, mask: int) -> Bdd:
        if mask not in self._cubes:
            cube = self.true
            for number in sorted(_members(mask), key=self._table.var_to_level, reverse=True):
                cube &= self._variables[number]
            self._cubes[mask] = cube
        return self._cubes[mask]

    def restrict(self, body: Bdd, care: Any) -> Bdd:
        """Coudert and Madre's operator (1990). For a cube it is the cofactor."""
        self._keep_house()
        if care == self.false:
            return self.false
        cared = self._mask(care)
        if care.pick_cube_dd() == care:
            result: Bdd = care.apply_exists(BooleanOperator.AND, body, self._cube(cared))
            return result
        if foreign := cared & ~self._mask(body):
            care = care.exists(self._cube(foreign))
        simpler: Bdd = self._restrict(body, care)
        return simpler if simpler.dag_size < body.dag_size else body

    def _restrict(self, body: Any, care: Any) -> Any:
        """The care set is not empty."""
        if (level := body.node_level()) is None or (care_level := care.node_level()) is None:
            return body
        if (result := self._restricted.get(key := (body, care))) is not None:
            return result
        if body == care or body == ~care:
            result = self.true if body == care else self.false
        elif care_level < level:
            if_true, if_false = care.cofactors()
            result = self._restrict(body, if_true | if_false)
        else:
            high, low = body.cofactors()
            if_true, if_false = care.cofactors() if care_level == level else (care, care)
            if if_true == self.false:
                result = self._restrict(low, if_false)
            elif if_false == self.false:
                result = self._restrict(high, if_true)
            else:
                top = self._variables[body.node_var()]
                result = top.ite(self._restrict(high, if_true), self._restrict(low, if_false))
        self._restricted[key] = result
        return result


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class _Order:
    """OxiDD adds variables at the bottom, and moving one sweeps the whole table. So spare ones are moved in batches."""

    def __init__(self, table: Any) -> None:
        self._table = table
        self._used: list[int] = []
        self._spares: list[list[int]] = [[]]
        """Those above each used variable, and then those at the bottom."""
        self._newest = -1

    def insert(self, level: int) -> int:
        if not self._spares[level]:
            self._spares[level] = list(self._table.add_vars(_SPARES))
            if level < len(self._used):
                order = [x for spares, used in zip(self._spares, self._used, strict=False) for x in (*spares, used)]
                self._table.set_var_order([*order, *self._spares[-1]])
        spares = self._spares[level]
        # Variables come in runs, so the room is left on the side to which the run is going.
        index = {self._newest + 1: min(1, len(spares) - 1), self._newest: len(spares) - 1}.get(level, len(spares) // 2)
        self._spares[level : level + 1] = spares[:index], spares[index + 1 :]
        self._used.insert(level, spares[index])
        self._newest = level
        return spares[index]
