"""A strategy as one C99 file, with arithmetic that is exact or reports overflow."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from string import Template
from typing import TYPE_CHECKING, TypeVar

from games.text.names import Scope
from theories import build
from theories.syntax import TRUE, Branch, Expr, Floor, Formula, Ite, Node, Number, Sort, Term, Var, is_integral
from witness.program.model import Decisions, Group, Move, Program, effect
from witness.writers import c_runtime
from witness.writers.names import remark
from witness.writers.notation import Level, Notation, Test, Text, equation, magnitude, numbered
from witness.writers.template import tailored

if TYPE_CHECKING:
    from smtbridge import Bridge

T = TypeVar("T")
_TYPES = {Sort.BOOL: "bool", Sort.INT: "int64_t", Sort.REAL: "${p}_ratio"}
_LARGEST = 2**63 - 1
# Keywords of C and C++, and the macros that a member's name is likely to meet.
_RESERVED = re.compile(
    """auto break case char const continue default do double else enum extern float for goto if inline int long register
    restrict return short signed sizeof static struct switch typedef union unsigned void volatile while asm typeof
    typeof_unqual alignas alignof bool true false constexpr nullptr static_assert thread_local and or not xor compl
    bitand bitor and_eq or_eq not_eq xor_eq catch class delete explicit export friend mutable namespace new operator
    private protected public template this throw try typeid typename using virtual errno stdin stdout stderr complex
    imaginary noreturn linux unix i386 NULL EOF NAN INFINITY BUFSIZ NDEBUG u?int[0-9]+_t [A-Z0-9_]+_(MAX|MIN|WIDTH)
    [A-Z0-9_]+_(HEADER_ONLY|DECLARED)""".replace("\n   ", "").replace(" ", "|")
)


class _C(Notation):
    WORDS = {"&": "&&", "|": "||", "=": "==", "<->": "=="}

    def number(self, value: Number) -> str:
        return str(value) if magnitude(value) <= _LARGEST else "overflow(s)"

    def _constant(self, value: Number, real: bool) -> str:
        if not real:
            return self.number(value)
        return f"ratio({self.number(value.numerator)}, {self.number(value.denominator)})"

    def _added(self, term: Term, real: bool) -> Text:
        kind = "ratio_" if real else ""
        if not term.parts:
            return Text(self._constant(term.constant, real))
        summands = []
        for leaf, k in term.parts:
            text = self.operand(leaf, Level.WORD)
            text = f"ratio({text}, 1)" if real and is_integral(leaf) else text
            summands.append(
                (text if magnitude(k) == 1 else f"{kind}mul(s, {self._constant(magnitude(k), real)}, {text})", k)
            )
        if term.constant:
            summands.append((self._constant(magnitude(term.constant), real), term.constant))

        def total(texts: list[str]) -> str:
            while len(texts) > 1:  # In pairs, so that a long sum is not deeply nested.
                pairs = [texts[i : i + 2] for i in range(0, len(texts), 2)]
                texts = [f"{kind}add(s, {', '.join(pair)})" if pair[1:] else pair[0] for pair in pairs]
            return texts[0] if texts else self._constant(0, real)

        added, taken = [text for text, k in summands if k > 0], [text for text, k in summands if k < 0]
        return Text(f"{kind}sub(s, {total(added)}, {total(taken)})" if taken else total(added))

    def sum(self, term: Term) -> Text:
        return self._added(term, not term.integral)

    def value(self, var: Var, value: Expr) -> str:
        text = self.write(value, "            ")
        return f"ratio({text}, 1)" if var.sort is Sort.REAL and isinstance(value, Term) and value.integral else text

    def test(self, test: Test) -> Text:
        left, relation, right = test.sides()
        if left.integral and right.integral:
            return super().test(test)
        sides = ", ".join(self._added(side, True).text for side in (left, right))
        return Text(f"compare(s, {sides}) {self.word(relation)} 0", Level.TEST)

    def floor(self, term: Term) -> Text:
        dividend, divisor = build.as_quotient(term)
        if dividend.integral:
            return Text(f"floor_div(s, {self.sum(dividend).text}, {self.number(divisor)})")
        return Text(f"ratio_floor(s, {self.sum(term).text})")

    def choice(self, node: Branch | Ite) -> str:
        if isinstance(node, Branch):
            return super().choice(node)
        arms = (self._added(arm, not node.integral).text for arm in (node.then, node.otherwise))
        return f"{self.operand(node.condition, Level.TEST)} ? {' : '.join(arms)}"


def _type(node: Node) -> str:
    if isinstance(node, Ite | Floor):
        return _TYPES[Sort.INT if is_integral(node) else Sort.REAL]
    return _TYPES[Sort.BOOL]


def _comment(text: str) -> str:
    return f"/* {remark(text).replace('$', '$$')} */"


def _switch(subject: str, cases: Sequence[tuple[Sequence[str], Sequence[str]]]) -> list[str]:
    """Statements by case labels. The last group also stands for the default, so that every path is covered."""
    if len(cases) == 1:
        return list(cases[0][1])
    lines = [f"switch ({subject}) {{"]
    for index, (labels, statements) in enumerate(cases, 1):
        head = " ".join(f"case {label}:" for label in labels) + (" default:" if index == len(cases) else "")
        lines += [f"{head} {statements[0]}"] if len(statements) == 1 else [head, *(f"    {x}" for x in statements)]
    return [*lines, "}"]


class _File:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.problem = problem = program.problem
        self.prefix = Scope(lambda _: False).fresh(problem.name).lower()
        self._functions = Scope(re.compile(f"{self.prefix}_({c_runtime.PUBLIC})").fullmatch)
        places = Scope(lambda _: False).declare(Var(name, Sort.BOOL) for name in problem.location)
        self.places = {var.name: f"${{P}}_AT_{name}" for var, name in places.items()}
        memory = tuple(cell.var for cell in program.memory)
        self._structs = {"inputs": problem.inputs, "outputs": problem.outputs, "state": problem.state, "memory": memory}
        self._members = {kind: Scope(_RESERVED.fullmatch).declare(xs) for kind, xs in self._structs.items()}
        self._paths = {var.next: f"s->next.{name}" for var, name in self._members["state"].items()}
        for kind, field in (("inputs", "in"), ("outputs", "out"), ("state", "now"), ("memory", "memory")):
            self._paths |= {var: f"s->{field}.{name}" for var, name in self._members[kind].items()}
        self.blocks: list[str] = []

    def declarations(self) -> list[str]:
        def noted(line: str, name: str, spelt: str) -> str:
            return f"    {line}" + ("" if spelt == name else f" {_comment(name)}")

        places = [noted(f"{self.places[x]},", x, self.places[x].partition("_AT_")[2]) for x in self.problem.location]
        blocks = ["\n".join(["typedef enum {", *places, "} ${p}_location;"])]
        for kind, members in self._members.items():
            lines = [noted(f"{_TYPES[x.sort]} {members[x]};", x.name, members[x]) for x in self._structs[kind]]
            if lines or kind != "memory":
                lines = lines or ["    char none; /* C has no empty structures. */"]
                blocks.append("\n".join(["typedef struct {", *lines, f"}} ${{p}}_{kind};"]))
        return blocks

    def _variable(self, var: Var) -> Text:
        return equation("s->location", "==", self.places[var.name]) if var.tag == "@" else Text(self._paths[var])

    def _define(self, signature: str, statements: Iterable[str]) -> None:
        body = "".join(f"    {statement}\n" for statement in statements)
        parameters = re.findall(r"(\w+)[,)]", signature)
        unused = "".join(f"    (void){x};\n" for x in parameters if not re.search(rf"(?<![.>])\b{x}\b", body))
        self.blocks.append(f"static {signature} {{\n{unused}{body}}}")

    def _function(self, signature: str, roots: Iterable[Node], groups: Callable[[_C], Iterable[list[str]]]) -> None:
        """Define a function by groups of statements, each preceded by the named parts that it is the first to need."""
        notation = _C(roots, self._variable, numbered("t"))
        lines: list[str] = []
        for group in groups(notation):
            lines += [f"const {_type(node)} {name} = {text};" for name, node, text in notation.definitions()]
            lines += group
        self._define(signature, lines)

    def _decisions(
        self, signature: str, entries: Decisions[T], reads: Iterable[Expr], result: Callable[[_C, T], list[str]]
    ) -> None:
        def groups(notation: _C) -> Iterator[list[str]]:
            for guard, outcome in entries:
                statements = result(notation, outcome)
                if guard is TRUE:
                    yield [statement for statement in statements if statement != "return;"]
                    return
                head = f"if ({notation.write(guard, '        ')})"
                block = [f"{head} {{", *(f"    {statement}" for statement in statements), "}"]
                yield block if statements[1:] else [f"{head} {statements[0]}"]

        self._function(signature, [*(guard for guard, _ in entries), *reads], groups)

    def _predicate(self, name: str, formula: Formula) -> str:
        self._function(f"bool {name}(frame *s)", [formula], lambda c: [[f"return {c.write(formula, ' ' * 8)};"]])
        return name

    def _assignments(self, signature: str, values: Mapping[Var, Expr], path: Callable[[Var], str]) -> None:
        self._function(
            signature, values.values(), lambda c: ([f"{path(x)} = {c.value(x, e)};"] for x, e in values.items())
        )

    def _effects(self, notation: _C, source: str, move: Move, values: Iterable[tuple[Var, Expr]]) -> list[str]:
        lines = [f"{self._paths[var]} = {notation.value(var, value)};" for var, value in values]
        return (
            lines
            if move.target in (None, source)
            else [*lines, f"s->next_location = {self.places[move.target or '']};"]
        )

    def _group(self, group: Group) -> str:
        def result(notation: _C, move: Move) -> list[str]:
            return [*self._effects(notation, group.location, move, move.changes()), "return;"]

        name = self._functions.fresh(group.name)
        reads = [value for _, move in group.moves for _, value in move.changes()]
        self._decisions(f"void {name}(frame *s)", group.moves, reads, result)
        if note := self.program.note(group.phases):
            self.blocks[-1] = f"{_comment(note)}\n{self.blocks[-1]}"
        return f"{name}(s); return;"

    def moves(self) -> None:
        calls: dict[str, list[tuple[list[str], list[str]]]] = {}
        for group in self.program.groups():
            calls.setdefault(group.location, []).append((list(map(str, group.phases)), [self._group(group)]))
        cases = [([self.places[location]], _switch("phase", alike)) for location, alike in calls.items()]
        self._define(f"void move(frame *s{', int phase' * self.program.phased})", _switch("s->location", cases))

    def phases(self) -> None:
        cases = []
        for phase, entries in self.program.phases.items():
            name = self._functions.fresh(f"after_phase_{phase}")
            self._decisions(f"int {name}(frame *s)", entries, (), lambda _, target: [f"return {target};"])
            cases.append(([str(phase)], [f"return {name}(s);"]))
        self._define("int next_phase(frame *s, int phase)", _switch("phase", cases))

    def memory(self) -> None:
        cells, members = self.program.memory, self._members["memory"]
        for name, values in (("first", {m.var: m.initial for m in cells}), ("next", {m.var: m.update for m in cells})):
            self._assignments(f"void memory_{name}(frame *s, ${{p}}_memory *to)", values, lambda x: f"to->{members[x]}")

    def start(self) -> None:
        values = {var: build.literal(self.program.start[var]) for var in self.problem.state}
        self._assignments("void default_start(frame *s)", values, self._paths.__getitem__)

    def validators(self, kinds: Iterable[str]) -> None:
        for kind in kinds:
            reals = [name for var, name in self._members[kind].items() if var.sort is Sort.REAL]
            tests = " && ".join(f"given->{name}.denominator > 0" for name in reals) or "true"
            self._define(f"bool {kind}_valid(const ${{p}}_{kind} *given)", [f"return {tests};"])

    def rules(self) -> None:
        """The controller's checks of its start and its inputs."""
        self._predicate("is_initial", self.problem.initial)
        places: dict[Formula, list[str]] = {}
        for location in self.program.locations:
            places.setdefault(self.problem.location[location].playable, []).append(location)
        if len(places) == 1:
            self._predicate("is_playable", next(iter(places)))
            return
        names = {f: self._predicate(self._functions.fresh(f"is_playable_in_{xs[0]}"), f) for f, xs in places.items()}
        cases = [([self.places[x] for x in xs], [f"return {names[f]}(s);"]) for f, xs in places.items()]
        self._define("bool is_playable(frame *s)", _switch("s->location", cases))

    def _transition(self, index: int) -> str:
        transition = self.problem.transitions[index]
        guard, move = effect(transition)
        name = self._functions.fresh(f"transition_{index}")
        free = [x.next for x in self.problem.free(index) if x.sort is Sort.REAL]

        def groups(notation: _C) -> Iterator[list[str]]:
            yield [f"if ({self._paths[var]}.denominator < 1) return false;" for var in free]
            if guard is not TRUE:
                yield [f"if (!({notation.write(guard, '        ')})) return false;"]
            yield [*self._effects(notation, transition.source, move, move.values), "return true;"]

        self._function(f"bool {name}(frame *s)", [guard, *dict(move.values).values()], groups)
        return f"if ((number < 0 || number == {index}) && {name}(s)) return true;"

    def transitions(self) -> None:
        """The arena, by which a counterstrategy follows the controller's moves."""
        cases = [
            ([self.places[location]], [*map(self._transition, self.problem.outgoing[location]), "return false;"])
            for location in self.program.locations
        ]
        self._define("bool reply(frame *s, int number)", _switch("s->location", cases))


def write(program: Program, bridge: Bridge) -> str:
    file = _File(program)
    file.moves()
    if program.phased:
        file.phases()
    if program.memory:
        file.memory()
    file.start()
    if program.real:
        file.validators(("state", "inputs") if program.controller else ("outputs",))
    if program.controller:
        file.rules()
    else:
        file.transitions()
    entries = f"{c_runtime.ENTRIES}\n{c_runtime.CONTROLLER if program.controller else c_runtime.COUNTERSTRATEGY}"
    declarations = file.declarations()
    code = [*c_runtime.arithmetic("\n".join(file.blocks)), *file.blocks]
    fractions = any("${p}_ratio" in block for block in (*declarations, *code))
    head, interface, entries = (
        tailored(text, program, fractions=fractions).rstrip() for text in (c_runtime.HEAD, c_runtime.INTERFACE, entries)
    )
    entries = entries.replace("$start", file.places[program.problem.start])
    text = "\n\n".join([head, *declarations, interface, *code, entries, "#endif\n"])
    return Template(text).substitute(
        p=file.prefix, P=file.prefix.upper(), kind=program.kind, name=remark(program.problem.name)
    )
