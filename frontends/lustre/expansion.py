"""Expanding the chosen node: each call and each import gets variables of its own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from frontends.lustre.evaluation import Evaluator
from frontends.lustre.operations import Values
from frontends.lustre.scopes import Scope, Stream
from frontends.lustre.syntax import Body, Claim, Declaration, Equation, Mode, Name, Node, Program, Task, Tree, run
from frontends.lustre.system import Condition, System
from frontends.lustre.values import BOOL, Value
from frontends.source import Source, quoted
from theories import build
from theories.syntax import Formula

MAX_CALLS = 50_000
MAX_CALL_DEPTH = 200


def expand(source: Source, program: Program, main: Node) -> System:
    """Only the nodes that `main` calls are looked at."""
    return _Expansion(source, program).system(main)


class _Expansion:
    def __init__(self, source: Source, program: Program) -> None:
        self._source = source
        self._program = program
        self._evaluator = Evaluator(source, program, self._call)
        self._system = self._evaluator.system
        self._pending = self._evaluator.pending
        self._calls = 0

    def system(self, main: Node) -> System:
        run(self._main(main))
        while self._pending:
            run(self._pending.popleft())
        return self._system

    def _main(self, main: Node) -> Task[None]:
        system, scope = self._system, Scope(main)
        self._constants()
        inputs: list[Stream] = yield self._declare(scope, main.inputs)
        results: list[Stream] = yield self._declare(scope, main.outputs)
        if main.environment is None:
            body, theirs, ours = main.contract, inputs, results
        else:
            names = [stream.name.text for stream in inputs]
            for name in main.environment:
                if name.text not in names:
                    raise self._source.undeclared(name.at, name.text, names, "input")
            listed = {name.text for name in main.environment}
            body, theirs = main.body, [stream for stream in inputs if stream.name.text in listed]
            ours = [stream for stream in inputs if stream.name.text not in listed]
        for owner, streams in ((system.inputs, theirs), (system.outputs, ours)):
            for stream in streams:
                assert stream.type is not None
                stream.value = system.declare(system.parameters if stream.constant else owner, stream.path, stream.type)
        assert body is not None
        yield self._body(scope, body)

    def _constants(self) -> None:
        """Types and constants may use each other in any order, so none is worked out before all are known."""
        evaluator, scope = self._evaluator, self._evaluator.constants

        def enum_value(name: Name, index: int) -> Task[Values]:
            return (Value((yield evaluator.type(Tree("name", name.at, names=(name,)), scope)), (build.const(index),)),)

        def constant(stream: Stream, declared: Tree | None, value: Tree | None) -> Task[Values]:
            stream.type = (yield evaluator.type(declared, scope)) if declared else None
            if value is None:
                assert stream.type is not None
                return (self._system.declare(self._system.parameters, stream.path, stream.type),)
            values: Values = yield evaluator.values(value, scope)
            return values

        for name, tree in self._program.types.values():
            for index, member in enumerate(tree.names if tree.kind == "enum" else ()):
                self._add(scope, Stream(member, member.text, None, True, partial(enum_value, name, index), member.at))
        for name, declared, _, value in self._program.constants:
            stream = self._add(scope, Stream(name, name.text, None, True, at=value.at if value else name.at))
            stream.definition = partial(constant, stream, declared, value)

    def _add(self, scope: Scope, stream: Stream) -> Stream:
        if (other := scope.streams.setdefault(stream.name.text, stream)) is not stream:
            line = self._source.line(other.name.at)
            raise self._source.error(stream.name.at, f"{quoted(stream.name.text)} is already declared on line {line}")
        return stream

    def _declare(self, scope: Scope, declarations: Iterable[Declaration]) -> Task[list[Stream]]:
        streams = []
        for name, declared, constant, value in declarations:
            type = (yield self._evaluator.type(declared, scope)) if declared else None
            streams.append(stream := self._add(scope, Stream(name, scope.prefix + name.text, type, constant)))
            if value:
                stream.definition, stream.at = partial(self._evaluator.values, value, scope), value.at
        return streams

    def _body(self, scope: Scope, body: Body) -> Task[None]:
        """Link each variable to its definition. Nothing is evaluated yet, since a call's results may feed it."""
        yield self._declare(scope, body.locals)
        for equation in body.equations:
            self._equation(scope, equation)
        for mode in body.modes:
            if (mode.name.text,) in scope.modes:
                raise self._source.error(mode.name.at, f"the mode {quoted(mode.name.text)} is declared twice")
            requires = partial(self._all, mode.requires, scope, "a requirement of a mode")
            active = Stream(mode.name, scope.prefix + mode.name.text, BOOL, False, requires, mode.name.at)
            scope.modes[mode.name.text,] = active
            self._pending.append(self._mode(scope, mode, active))
        for name, arguments, results in body.imports:
            if (contract := self._program.contracts.get(name.text)) is None or contract.contract is None:
                raise self._source.undeclared(name.at, name.text, self._program.contracts, "contract")
            inner = self._enter(contract, name, scope)
            yield self._bind(inner, contract.inputs, arguments, name, "argument")
            yield self._bind(inner, contract.outputs, results, name, "result")
            yield self._body(inner, contract.contract)
            scope.modes.update({(name.text, *path): stream for path, stream in inner.modes.items()})
        self._pending.extend(map(self._evaluator.current, scope.streams.values()))
        self._pending.extend(self._claim(scope, claim) for claim in body.claims)

    def _equation(self, scope: Scope, equation: Equation) -> None:
        streams = []
        for name in equation.targets:
            if (stream := scope.streams.get(name.text)) is None:
                raise self._source.undeclared(name.at, name.text, scope.streams, "variable")
            if stream.definition or stream.value or stream in streams:
                assert scope.node is not None
                given = any(other.name.text == name.text for other in scope.node.inputs)
                reason = "is an input, so it cannot have an equation" if given else "is defined twice"
                raise self._source.error(name.at, f"{quoted(name.text)} {reason}")
            streams.append(stream)
        if len(streams) == 1:
            streams[0].equation = equation
        elif not streams:
            self._pending.append(self._evaluator.values(equation.value, scope))
        self._define(streams, [equation.value], scope, equation.value.at)

    def _define(self, streams: list[Stream], trees: Sequence[Tree], scope: Scope, at: int) -> None:
        """Each stream depends on its own share alone, where the syntax shows that share."""
        evaluator = self._evaluator
        while len(trees) == 1 and trees[0].kind == "list":
            trees = trees[0].operands
        callee = self._program.nodes.get(trees[0].text) if len(trees) == 1 and trees[0].kind == "call" else None

        def result(index: int) -> Task[Values]:
            called: Scope = yield self._call(trees[0], scope)
            return ((yield evaluator.current(called.results[index])),)

        if len(trees) == len(streams):
            for stream, tree in zip(streams, trees, strict=True):
                stream.definition, stream.at = partial(evaluator.values, tree, scope), tree.at
        elif callee and len(callee.outputs) == len(streams):
            for index, stream in enumerate(streams):
                stream.definition, stream.at = partial(result, index), at
        else:
            evaluator.define_together(streams, partial(evaluator.values, Tree("list", at, *trees), scope), at)

    def _enter(self, node: Node, name: Name, caller: Scope) -> Scope:
        self._calls += 1
        if self._calls > MAX_CALLS:
            raise self._source.error(name.at, f"more than {MAX_CALLS} calls once all are expanded, which is the limit")
        outer: Scope | None = caller
        for _ in range(MAX_CALL_DEPTH):
            if outer is None:
                return Scope(node, f"{caller.prefix}{name.text}.", caller)
            if outer.node is node:
                raise self._source.error(name.at, f"cyclic definition: the {node.kind} {quoted(name.text)} uses itself")
            outer = outer.caller
        raise self._source.error(name.at, f"calls are nested more than {MAX_CALL_DEPTH} deep, which is the limit")

    def _bind(
        self, scope: Scope, formals: Sequence[Declaration], actuals: Sequence[Tree], name: Name, what: str
    ) -> Task[None]:
        lists = any(tree.kind in ("list", "call", "if", "pre", "->") for tree in actuals)
        if len(actuals) > len(formals) or (len(actuals) < len(formals) and not lists):
            wanted = f"{len(formals)} {what}{'s' * (len(formals) != 1)}"
            raise self._source.error(name.at, f"type error: {quoted(name.text)} takes {wanted}, but has {len(actuals)}")
        assert scope.caller is not None
        for index, formal in enumerate(formals):
            # One by one where possible, since a type may read a constant argument before it.
            streams = yield self._declare(scope, [formal])
            if len(actuals) == len(formals):
                self._define(streams, [actuals[index]], scope.caller, name.at)
        if len(actuals) != len(formals):
            self._define([scope.streams[formal.name.text] for formal in formals], actuals, scope.caller, name.at)

    def _call(self, tree: Tree, caller: Scope) -> Task[Scope]:
        if tree not in caller.calls:
            name = tree.names[0]
            if (node := self._program.nodes.get(name.text)) is None:
                raise self._source.undeclared(name.at, name.text, self._program.nodes, "node")
            if node.body is None:
                reason = f"the {node.kind} {quoted(name.text)} has no body, and calls of such are not supported"
                raise self._source.error(name.at, reason)
            caller.calls[tree] = scope = self._enter(node, name, caller)
            yield self._bind(scope, node.inputs, tree.operands, name, "argument")
            scope.results = yield self._declare(scope, node.outputs)
            yield self._body(scope, node.body)
        return caller.calls[tree]

    def _condition(self, tree: Tree, scope: Scope, what: str) -> Task[Formula]:
        return self._evaluator.operations.formula(tree.at, what, (yield self._evaluator.values(tree, scope)))

    def _all(self, trees: Iterable[Tree], scope: Scope, what: str) -> Task[Values]:
        parts = []
        for tree in trees:
            parts.append((yield self._condition(tree, scope, what)))
        return (Value(BOOL, (build.conj(parts),)),)

    def _mode(self, scope: Scope, mode: Mode, active: Stream) -> Task[None]:
        requires = (yield self._evaluator.current(active)).parts[0]
        ensures = (yield self._all(mode.ensures, scope, "what a mode ensures"))[0].parts[0]
        if mode.ensures:
            self._system.conditions.append(
                Condition("guarantee", build.implies(requires, ensures), active.path, mode.span)
            )

    def _claim(self, scope: Scope, claim: Claim) -> Task[None]:
        """A claim that is just a variable takes its name, and is quoted by its equation."""
        kind, name, tree, span = claim
        formula = yield self._condition(tree, scope, "an assumption" if kind == "assumption" else "a guarantee")
        if tree.kind == "name" and (equation := self._evaluator.find(tree, scope).equation):
            name, span = name or tree.text, equation.span
        self._system.conditions.append(Condition(kind, formula, name and scope.prefix + name, span))
