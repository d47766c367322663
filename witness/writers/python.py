"""A strategy as a stand-alone Python module."""

from __future__ import annotations

import json
import keyword
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from games.text.names import Scope
from theories import build
from theories.syntax import TRUE, Branch, Expr, Formula, Ite, Node, Number, Sort, Term, Var
from theories.walk import variables
from witness.program.model import Move, Program, effect
from witness.writers import python_runtime
from witness.writers.names import remark, step_variables
from witness.writers.notation import Level, Notation, Text, equation, numbered

if TYPE_CHECKING:
    from smtbridge import Bridge

T = TypeVar("T")
_TYPES = {Sort.BOOL: "bool", Sort.INT: "int", Sort.REAL: "Fraction"}
_RESERVED = frozenset((*keyword.kwlist, "Fraction", "Move", "sum"))
_WIDTH = 120
_LONGEST_SUM = 50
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


class _Module:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.problem = program.problem
        self._scope = Scope(_RESERVED.__contains__)
        self._names = self._scope.declare(step_variables(program))
        self._location = self._scope.fresh("location")
        self._functions = Scope(_RESERVED.__contains__)
        self.blocks: list[str] = []

    def _variable(self, var: Var) -> Text:
        if var.tag == "@":
            return equation(self._location, "==", _quoted(var.name))
        return Text(self._names[var])

    def _notation(self, roots: Iterable[Node]) -> Notation:
        return _Python(roots, self._variable, filter(self._scope.accepts, numbered("t")))

    def _function(
        self, wish: str, roots: Sequence[Node], statements: Callable[[Notation], Iterable[str]], note: str = ""
    ) -> str:
        """Add a function that takes by keyword what its expressions read, and return its name."""
        notation = self._notation(roots)
        read = set(variables(*roots))
        parameters = [self._location] * any(var.tag == "@" for var in read)
        parameters += [self._names[var] for var in step_variables(self.program) if var in read]
        name = self._functions.fresh(wish)
        lines = [_display(f"def {name}(", [*parameters, "**_"], "):"), *([f'    """{note}"""'] if note else [])]
        for statement in statements(notation):
            lines += [f"    {part} = {text}" for part, _, text in notation.definitions()]
            lines.append(statement)
        self.blocks.append("\n".join(lines))
        return name

    def _predicate(self, wish: str, formula: Formula) -> str:
        return self._function(wish, [formula], lambda notation: [f"    return {_folded(notation, formula, '    ')}"])

    def _decisions(
        self,
        wish: str,
        entries: Sequence[tuple[Formula, T]],
        reads: Iterable[Expr],
        result: Callable[[Notation, T, str], str],
        note: str = "",
    ) -> str:
        def statement(notation: Notation, guard: Formula, outcome: T) -> str:
            if guard is TRUE:
                return f"    {result(notation, outcome, '    ')}"
            return f"    if {_folded(notation, guard, '    ')}:\n        {result(notation, outcome, '        ')}"

        roots = [*(guard for guard, _ in entries), *reads]
        return self._function(wish, roots, lambda notation: (statement(notation, *entry) for entry in entries), note)

    def _values(self, notation: Notation, head: str, values: Iterable[tuple[Var, Expr]], indent: str) -> str:
        items = [f"{_quoted(var.name)}: {_folded(notation, value, indent + '    ')}" for var, value in values]
        return _display(f"{head}{{", items, "}", indent)

    def _move(self, notation: Notation, move: Move, indent: str) -> str:
        if move.target is None:
            return self._values(notation, "return ", move.changes(), indent)
        arguments = [_quoted(move.target)]
        for head, tag in (("outputs=", ""), ("updates=", "'")):
            if values := [(var, value) for var, value in move.changes() if var.tag == tag]:
                arguments.append(self._values(notation, head, values, indent + "    "))
        return _display("return Move(", arguments, ")", indent)

    def declarations(self) -> None:
        problem, notation = self.problem, self._notation(())
        roles = {"INPUTS": problem.inputs, "OUTPUTS": problem.outputs, "STATE": problem.state}
        tables = [_table(role, ((_quoted(x.name), _TYPES[x.sort]) for x in xs)) for role, xs in roles.items()]
        start = ((_quoted(x.name), notation.write(build.literal(self.program.start[x]))) for x in problem.state)
        self.blocks.append("\n".join([*tables, _table("START", start), f"START_LOCATION = {_quoted(problem.start)}"]))

    def moves(self) -> dict[str, str]:
        table: dict[str, str] = {}
        for group in self.program.groups():
            reads = [value for _, move in group.moves for _, value in move.changes()]
            name = self._decisions(group.name, group.moves, reads, self._move, self.program.note(group.phases))
            location = _quoted(group.location)
            table |= {f"({location}, {phase})" if self.program.phased else location: name for phase in group.phases}
        return table

    def phases(self) -> dict[str, str]:
        return {
            str(phase): self._decisions(f"after_phase_{phase}", entries, (), lambda _, to, indent: f"return {to}")
            for phase, entries in self.program.phases.items()
        }

    def memory(self) -> None:
        for wish, values in (
            ("first_memory", {self._names[cell.var]: cell.initial for cell in self.program.memory}),
            ("next_memory", {self._names[cell.var]: cell.update for cell in self.program.memory}),
        ):
            entry = (TRUE, [(Var(name, Sort.BOOL), value) for name, value in values.items()])
            self._decisions(wish, [entry], values.values(), lambda n, vs, pad: self._values(n, "return ", vs, pad))

    def rules(self) -> dict[str, str]:
        """The controller's checks of its start and its inputs."""
        self._predicate("is_initial", self.problem.initial)
        playable = {name: self.problem.location[name].playable for name in self.program.locations}
        names: dict[Formula, str] = {}
        for location, formula in playable.items():
            if formula is not TRUE and formula not in names:
                shared = set(playable.values()) == {formula}
                names[formula] = self._predicate("is_playable" if shared else f"is_playable_in_{location}", formula)
        return {_quoted(location): names[formula] for location, formula in playable.items() if formula in names}

    def transitions(self) -> dict[str, str]:
        """The arena, by which a counterstrategy follows the controller's moves."""
        table = {}
        for location in self.program.locations:
            items = []
            for index in self.problem.outgoing[location]:
                guard, move = effect(self.problem.transitions[index])
                reads = [value for _, value in move.changes()]
                name = self._decisions(f"transition_{index}", [(guard, move)], reads, self._move)
                free = [_quoted(x.name) for x in self.problem.free(index)]
                items.append(f"{index}: ({name}, [{', '.join(free)}])")
            table[_quoted(location)] = _display("{", items, "}", "    ")
        return table

    def parameters(self, after: bool) -> list[str]:
        problem = self.problem
        named = (*problem.state, *problem.inputs, *problem.outputs)
        renamed = [(_quoted(x.name), _quoted(self._names[x])) for x in named if self._names[x] != x.name]
        following = [(_quoted(x.name), _quoted(self._names[x.next])) for x in problem.state]
        tables = ["# Names that are spelt otherwise as parameters.", _table("RENAMED", renamed)]
        return [*tables, _table("NEXT", following), f"LOCATION = {_quoted(self._location)}"] if after else tables


def _folded(notation: Notation, value: Expr, indent: str) -> str:
    text = notation.write(value, f"{indent}    ")
    return f"(\n{indent}    {text}\n{indent})" if "\n" in text else text


def write(program: Program, bridge: Bridge) -> str:
    module = _Module(program)
    module.declarations()
    module.blocks.append(python_runtime.MOVE)
    tables: dict[str, Mapping[str, str]] = {"MOVES": module.moves()}
    if program.phased:
        tables["PHASES"] = module.phases()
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
