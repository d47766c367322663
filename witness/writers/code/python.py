"""A strategy as a stand-alone Python module."""

from __future__ import annotations

import json
import keyword
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from games.objective.requirements import Requirement
from games.text.names import Scope
from theories import build
from theories.syntax import TRUE, Branch, Expr, Formula, Ite, Node, Number, Sort, Term, Var
from theories.walk import variables
from witness.program.model import Move, Program, chosen_state, effect, unchained
from witness.writers.code import python_runtime
from witness.writers.names import citations, enum_names, followed, memory_names, quotation, remark, step_variables
from witness.writers.notation import Level, Notation, Text, equation, numbered

_TYPES = {Sort.BOOL: "bool", Sort.INT: "int", Sort.REAL: "Fraction"}
_RESERVED = frozenset((*keyword.kwlist, *python_runtime.GLOBALS))
_WIDTH = 120
_LONGEST_SUM = _LONGEST_CHAIN = 50
_LARGEST_DECIMAL = 10**1000


class _Python(Notation):
    WORDS = {"&": "and", "|": "or", "!": "not ", "=": "==", "<->": "==", "true": "True", "false": "False"}

    def number(self, value: Number) -> str:
        if value.denominator != 1:
            return f"Fraction({self.number(value.numerator)}, {self.number(value.denominator)})"
        return str(value) if value < _LARGEST_DECIMAL else hex(value.numerator)

    def sum(self, term: Term) -> Text:
        if len(term.parts) <= _LONGEST_SUM:
            return super().sum(term)
        # Python's compiler recurses along a chain of additions.
        return Text(f"sum([{', '.join('-' * (k < 0) + x.within(Level.PRODUCT) for x, k in self.summands(term))}])")

    def floor(self, term: Term) -> Text:
        dividend, divisor = build.as_quotient(term)
        return Text(f"({self.sum(dividend).within(Level.PRODUCT)} // {self.number(divisor)})")

    def choice(self, node: Branch | Ite) -> str:
        return "{1} if {0} else {2}".format(*(self.operand(child, Level.TEST) for child in node.children()))


def _quoted(name: str) -> str:
    return json.dumps(name) if name.isascii() else ascii(name)


def _display(head: str, items: Sequence[str], tail: str, indent: str = "") -> str:
    """A call or a collection, on one line if it fits."""
    line = f"{head}{', '.join(items)}{tail}"
    if len(indent + line) <= _WIDTH - 12 and "\n" not in line:
        return line
    return "".join((head, *(f"\n{indent}    {item}," for item in items), f"\n{indent}{tail}"))


def _table(name: str, entries: Iterable[tuple[str, str]]) -> str:
    return _display(f"{name} = {{", [f"{key}: {value}" for key, value in entries], "}")


def _folded(text: str, indent: str) -> str:
    return f"(\n{indent}    {text}\n{indent})" if "\n" in text else text


def _test(notation: Notation, formula: Formula) -> str:
    return _folded(notation.write(formula, " " * 8), " " * 4)


def _comments(requirements: Iterable[Requirement]) -> list[str]:
    return [f"# {line}" for requirement in requirements for line in quotation(requirement)]


def _conditional(notation: Notation, cases: Sequence[tuple[Formula, str]]) -> list[str]:
    """The first statement whose guard holds."""
    *guarded, (_, last) = cases
    heads = [f"{'elif' if index else 'if'} {_test(notation, guard)}:" for index, (guard, _) in enumerate(guarded)]
    lines = [line for head, (_, statement) in zip(heads, guarded, strict=True) for line in (head, f"    {statement}")]
    return [*lines, "else:", f"    {last}"] if lines else [last]


def _assignment(notation: Notation, name: str, var: Var, value: Expr) -> list[str]:
    cases = unchained(value)
    if len(cases) > _LONGEST_CHAIN:  # Python's compiler recurses along a chain of `elif`, too.
        cases = ((TRUE, value),)
    return _conditional(
        notation, [(x, f"{name} = {_folded(notation.value(var, e, ' ' * 8), ' ' * 4)}") for x, e in cases]
    )


class _Module:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.problem = problem = program.problem
        self._scope = Scope(_RESERVED.__contains__)
        self._names = self._scope.declare(step_variables(program), memory_names(program))
        self._location, self._target = self._scope.fresh("location"), self._scope.fresh("next_location")
        self._constants = enum_names(program, self._scope)
        self._enums = {x: {k: self._constants[name, k] for k, name in own.items()} for x, own in problem.enums.items()}
        self._functions = Scope({*keyword.kwlist, *self._constants.values()}.__contains__)
        self.blocks: list[str] = []

    def _variable(self, var: Var) -> Text:
        if var.tag == "@":
            return equation(self._location, "==", _quoted(var.name))
        return Text(self._names[var])

    def _notation(self, roots: Iterable[Node]) -> Notation:
        return _Python(roots, self._variable, filter(self._scope.accepts, numbered("t")), self._enums)

    def _function(
        self,
        wish: str,
        roots: Sequence[Node],
        groups: Callable[[Notation], Iterable[list[str]]],
        own: Iterable[Var] = (),
    ) -> str:
        """Add a function that takes by keyword what its expressions read but do not set, and return its name."""
        notation = self._notation(roots)
        read = set(variables(*roots)).difference(own)
        parameters = [self._location] * any(var.tag == "@" for var in read)
        parameters += [self._names[var] for var in step_variables(self.program) if var in read]
        name, lines = self._functions.fresh(wish), []
        for group in groups(notation):
            lines += [line for line in group if line.startswith("#")]
            lines += [f"{part} = {text}" for part, _, text in notation.definitions()]
            lines += [line for line in group if not line.startswith("#")]
        self.blocks.append("\n    ".join([_display(f"def {name}(", [*parameters, "**_"], "):"), *lines]))
        return name

    def _predicate(self, wish: str, formula: Formula) -> str:
        return self._function(wish, [formula], lambda notation: [[f"return {_test(notation, formula)}"]])

    def _result(self, move: Move, target: str, shown: Iterable[Var]) -> str:
        def entries(head: str, tag: str, indent: str) -> list[str]:
            items = [f"{_quoted(var.name)}: {self._names[var]}" for var in shown if var.tag == tag]
            return [_display(f"{head}{{", items, "}", indent)] if items else []

        if not move.target:
            return next(iter(entries("return ", "", " " * 4)), "return {}")
        arguments = [target, *entries("outputs=", "", " " * 8), *entries("updates=", "'", " " * 8)]
        return _display("return Move(", arguments, ")", " " * 4)

    def _move(self, wish: str, move: Move, guard: Formula = TRUE, *, cite: bool = False) -> str:
        """The function returns None if the guard fails."""
        cited, changes = citations(self.program) if cite else {}, dict(move.changes())
        read = set(variables(*changes.values(), *(test for test, _ in move.target)))
        values = {var: value for var, value in move.values if var in changes or var in read}

        def groups(notation: Notation) -> Iterator[list[str]]:
            if guard is not TRUE:
                yield [f"if {_test(notation, build.neg(guard))}:", "    return None"]
            for var, value in move.values:
                lines = _assignment(notation, self._names[var], var, value) if var in values else []
                yield [*_comments(cited.get(var, ())), *lines]
            if move.target[1:]:
                yield _conditional(notation, [(x, f"{self._target} = {_quoted(name)}") for x, name in move.target])
            target = _quoted(move.target[0][1]) if len(move.target) == 1 else self._target
            yield [self._result(move, target, changes)]

        return self._function(wish, [guard, *values.values(), *(test for test, _ in move.target)], groups, values)

    def declarations(self) -> None:
        problem, notation = self.problem, self._notation(())
        lines = [f"{name} = {value}" for (_, value), name in self._constants.items()]
        roles = {"INPUTS": problem.inputs, "OUTPUTS": problem.outputs, "STATE": problem.state}
        lines += [_table(role, ((_quoted(x.name), _TYPES[x.sort]) for x in xs)) for role, xs in roles.items()]
        if problem.enums:
            named = {x: [f"{_quoted(name)}: {k}" for k, name in own.items()] for x, own in problem.enums.items()}
            lines.append(
                _table("ENUMS", ((_quoted(x.name), _display("{", xs, "}", " " * 4)) for x, xs in named.items()))
            )
        if self.program.controller:
            lines.append("# The state that the controller sets. Its next values are returned with the outputs.")
            lines.append(_display("CHOSEN = [", [_quoted(var.name) for var in chosen_state(problem)], "]"))
        start = ((_quoted(x.name), notation.value(x, build.literal(self.program.start[x]))) for x in problem.state)
        self.blocks.append("\n".join([*lines, _table("START", start), f"START_LOCATION = {_quoted(problem.start)}"]))

    def moves(self) -> dict[str, str]:
        alike = self.program.groups()
        names = {move: self._move(f"move_in_{own[0]}", move, cite=len(alike) == 1) for move, own in alike.items()}
        return {_quoted(location): names[move] for location, move in self.program.moves.items()}

    def memory(self) -> None:
        cells, owners, after = self.program.memory, followed(self.program), self._scope.fresh("memory")

        def first(notation: Notation) -> Iterator[list[str]]:
            items = [f"{_quoted(self._names[var])}: {notation.write(initial)}" for var, initial, _ in cells]
            yield [_display("return {", items, "}", " " * 4)]

        def then(notation: Notation) -> Iterator[list[str]]:
            yield [f"{after} = {{}}"]
            for var, _, update in cells:
                yield _comments([owners[var]] if var in owners else [])
                yield _assignment(notation, f"{after}[{_quoted(self._names[var])}]", var, update)
            yield [f"return {after}"]

        self._function("first_memory", [cell.initial for cell in cells], first)
        self._function("next_memory", [cell.update for cell in cells], then)

    def watches(self) -> None:
        watches = self.program.watches.assumptions

        def groups(notation: Notation) -> Iterator[list[str]]:
            for requirement, breaks in watches:
                yield [f"if {_test(notation, breaks)}:", f"    yield {_quoted(requirement.quoted())}"]

        self._function("failing_assumptions", [watch.breaks for watch in watches], groups)

    def rules(self) -> dict[str, str]:
        """The controller's checks of its start and its inputs."""
        self._predicate("is_initial", self.problem.initial)
        playable = {name: self.problem.location[name].playable for name in self.program.moves}
        names: dict[Formula, str] = {}
        for location, formula in playable.items():
            if formula is not TRUE and formula not in names:
                shared = set(playable.values()) == {formula}
                names[formula] = self._predicate("is_playable" if shared else f"is_playable_in_{location}", formula)
        return {_quoted(location): names[formula] for location, formula in playable.items() if formula in names}

    def transitions(self) -> dict[str, str]:
        """The arena, by which a counterstrategy follows the controller's moves."""
        table = {}
        for location in self.program.moves:
            items = []
            for index in self.problem.outgoing[location]:
                guard, move = effect(self.problem.transitions[index])
                free = [_quoted(x.name) for x in self.problem.free(index)]
                items.append(f"{index}: ({self._move(f'transition_{index}', move, guard)}, [{', '.join(free)}])")
            table[_quoted(location)] = _display("{", items, "}", "    ")
        return table

    def parameters(self, after: bool) -> list[str]:
        problem = self.problem
        named = (*problem.state, *problem.inputs, *problem.outputs)
        renamed = [(_quoted(x.name), _quoted(self._names[x])) for x in named if self._names[x] != x.name]
        following = [(_quoted(x.name), _quoted(self._names[x.next])) for x in problem.state]
        tables = ["# Names that are spelt otherwise as parameters.", _table("RENAMED", renamed)]
        return [*tables, _table("NEXT", following), f"LOCATION = {_quoted(self._location)}"] if after else tables


def write(program: Program) -> str:
    module = _Module(program)
    module.declarations()
    module.blocks.append(python_runtime.MOVE)
    tables: dict[str, Mapping[str, str]] = {"MOVES": module.moves()}
    if program.watches.assumptions:
        module.watches()
    if program.memory:
        module.memory()
    if program.controller:
        tables["PLAYABLE"] = module.rules()
    else:
        tables["TRANSITIONS"] = module.transitions()
    lines = [_table(name, entries.items()) for name, entries in tables.items()]
    lines += module.parameters(after=python_runtime.reads_next_values(program))
    head = python_runtime.head(program, remark(program.problem.name))
    return "\n\n\n".join(
        [f"{head}\n\n{module.blocks[0]}", *module.blocks[1:], "\n".join(lines), python_runtime.body(program)]
    )
