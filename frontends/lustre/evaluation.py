"""The values of expressions in one step, as terms over inputs, outputs and state."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial

from frontends.lustre.lexicon import UNSUPPORTED, refusal
from frontends.lustre.operations import Operations, Values
from frontends.lustre.scopes import Scope, Stream
from frontends.lustre.syntax import Name, Program, Task, Tree
from frontends.lustre.system import System
from frontends.lustre.values import BOOL, INT, REAL, Scalar, Type, Value, record, scalar_type, subrange
from frontends.source import Source, quoted
from theories import build
from theories.syntax import Flag, Sort
from theories.walk import variables

_BASIC = {type.name: type for type in (BOOL, INT, REAL)}


class Evaluator:
    """`call` expands the call of a node. What it and `pre` put off is in `pending`."""

    def __init__(self, source: Source, program: Program, call: Callable[[Tree, Scope], Task[Scope]]) -> None:
        self.operations = Operations(source)
        self.system = System()
        self.constants = Scope(None)
        self.pending: deque[Task[object]] = deque()
        self._source = source
        self._program = program
        self._call = call
        self._types: dict[str, Type | None] = {}
        self._defining: dict[Stream, None] = {}

    def type(self, tree: Tree, scope: Scope, name: str = "") -> Task[Type]:
        """`name` is that of the declaration whose right side the tree is."""
        operations = self.operations
        match tree.kind:
            case "name":
                named: Type = yield self._named_type(tree.names[0])
                return named
            case "enum":
                names = tuple(value.text for value in tree.names)
                return scalar_type(name, Scalar(Sort.INT, 0, len(names) - 1, names))
            case "struct":
                fields: dict[str, Type] = {}
                for field, operand in zip(tree.names, tree.operands, strict=True):
                    if field.text in fields:
                        raise self._source.error(field.at, f"the field {quoted(field.text)} is declared twice")
                    fields[field.text] = yield self.type(operand, scope)
                    operations.check_size(field.at, sum(len(type.leaves) for type in fields.values()))
                return record(name, fields.items())
            case "subrange":
                bounds: list[int | None] = []
                for bound in tree.operands:
                    given = None if bound.kind == "open" else (yield self.values(bound, scope))
                    bounds.append(None if given is None else operations.integer(bound.at, "a bound", given))
                low, high = bounds
                if low is not None and high is not None and low > high:
                    raise self._source.error(tree.at, f"the subrange from {low} to {high} is empty")
                return subrange(low, high)
        element, size = tree.operands
        count = operations.integer(size.at, "the size of an array", (yield self.values(size, scope)))
        return operations.array(tree.at, (yield self.type(element, scope)), count)

    def _named_type(self, name: Name) -> Task[Type]:
        if name.text in _BASIC:
            return _BASIC[name.text]
        if name.text not in self._program.types:
            if name.text in UNSUPPORTED:
                raise self._source.error(name.at, refusal(name.text))
            raise self._source.undeclared(name.at, name.text, [*_BASIC, *self._program.types], "type")
        if name.text not in self._types:
            self._types[name.text] = None
            self._types[name.text] = yield self.type(self._program.types[name.text][1], self.constants, name.text)
        if (type := self._types[name.text]) is None:
            raise self._source.error(name.at, f"cyclic definition: the type {quoted(name.text)} contains itself")
        return type

    def values(self, tree: Tree, scope: Scope, past: bool = False) -> Task[Values]:
        """With `past`, each variable stands for its value in the step before."""
        operations = self.operations
        match tree.kind:
            case "number":
                return (operations.number(tree),)
            case "true" | "false":
                return (Value(BOOL, (build.truth(tree.kind == "true"),)),)
            case "name" | "mode":
                return ((yield self._read(self.find(tree, scope), past)),)
            case "call":
                results = []
                for stream in (yield self._call(tree, scope)).results:
                    results.append((yield self._read(stream, past)))
                return tuple(results)
            case "unsupported":
                raise self._source.error(tree.at, tree.text)
            case "pre" | "->" if scope.node is None or scope.node.kind == "function":
                holder = "a constant" if scope.node is None else "a function"
                raise self._source.error(tree.at, f"{holder} has no memory, so it cannot use '{tree.kind}'")
            case "pre":
                if tree not in scope.delayed:
                    scope.delayed[tree] = yield self._delayed(tree, scope)
                return scope.delayed[tree]
        operands: list[Values] = []
        for operand in tree.operands:
            operands.append((yield self.values(operand, scope, past)))
        if tree.kind == "->":
            return operations.choose(tree, Flag(self.system.first), *operands)
        if tree.kind == "record":
            return (operations.record(tree, (yield self._named_type(tree.names[0])), operands),)
        return operations.apply(tree, operands)

    def find(self, tree: Tree, scope: Scope) -> Stream:
        if tree.kind == "mode":
            path = tuple(name.text for name in tree.names)
            if path not in scope.modes:
                raise self._source.undeclared(tree.at, "::".join(path), map("::".join, scope.modes), "mode")
            return scope.modes[path]
        stream = scope.streams.get(tree.text) or self.constants.streams.get(tree.text)
        if stream is None:
            raise self._source.undeclared(tree.at, tree.text, [*scope.streams, *self.constants.streams])
        return stream

    def _delayed(self, tree: Tree, scope: Scope) -> Task[Values]:
        """`pre` moves inwards to the variables. An operand that has memory of its own is a new variable."""
        operand = tree.operands[0]
        values: Values = yield self.values(operand, scope, past=True)
        if operand.temporal:
            path = f"{scope.prefix}line_{self._source.line(tree.at)}"
            streams = [
                Stream(Name(path, tree.at), path, value.type.with_scalars(x.plain for x in value.type.scalars))
                for value in values
            ]
            self.define_together(streams, partial(self.values, operand, scope), tree.at)
            values = tuple(map(self._previous, streams))
        self.system.note_reader(tree.at, [part for value in values for part in value.parts])
        return values

    def define_together(self, streams: list[Stream], definition: Callable[[], Task[Values]], at: int) -> None:
        """Give each stream its share of an expression's values."""
        known: list[Values] = []

        def share(index: int) -> Task[Values]:
            if not known:
                known.append((yield definition()))
            if len(known[0]) != len(streams):
                raise self._source.error(at, f"type error: expected {len(streams)} values, but got {len(known[0])}")
            return (known[0][index],)

        for index, stream in enumerate(streams):
            stream.definition, stream.at = definition if len(streams) == 1 else partial(share, index), at

    def _read(self, stream: Stream, past: bool) -> Task[Value]:
        if past and not stream.constant:
            return self._previous(stream)
        value: Value = stream.value or (yield self.current(stream))
        return value

    def _previous(self, stream: Stream) -> Value:
        if stream.previous is None:
            assert stream.type is not None
            cells = self.system.remember(stream.path, stream.type)
            # A defined variable can leave its subrange, which breaks a guarantee but does not stop the play.
            scalars = [x if stream.definition is None else x.plain for x in stream.type.scalars]
            stream.previous = Value(stream.type.with_scalars(scalars), tuple(map(build.expr, cells)))

            def store() -> Task[None]:
                self.system.store(cells, (yield self.current(stream)))

            self.pending.append(store())
        return stream.previous

    def current(self, stream: Stream) -> Task[Value]:
        if stream.value is not None:
            return stream.value
        name = quoted(stream.name.text)
        if stream in self._defining:
            cycle = [*self._defining][[*self._defining].index(stream) :]
            through = ", ".join(other.path for other in cycle[1:6]) + ", ..." * (len(cycle) > 6)
            reason = f"{name} depends on itself{f' through {through}' if through else ''}"
            raise self._source.error(
                stream.at, f"cyclic definition: {reason}{'' if stream.constant else ', with no pre'}"
            )
        if stream.definition is None:
            raise self._source.error(stream.name.at, f"{name} has no equation")
        self._defining[stream] = None
        values: Values = yield stream.definition()
        del self._defining[stream]
        if stream.type is None:
            stream.value = self.operations.one(stream.at, values)
        else:
            stream.value = self.operations.typed(stream.at, f"the value of {name}", values, stream.type)
            self.system.confine(stream, stream.type, stream.value)
        if stream.constant and not all(var in self.system.parameters for var in variables(*stream.value.parts)):
            raise self._source.error(stream.at, f"the value of the constant {name} can change")
        return stream.value
