"""A strategy as one C99 file, with arithmetic that is exact or reports overflow."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from string import Template

from games.objective.requirements import Requirement
from games.text.names import Scope
from theories import build
from theories.syntax import TRUE, Branch, Expr, Floor, Formula, Ite, Node, Number, Sort, Term, Var, is_integral
from witness.program.model import Move, Program, effect, unchained
from witness.writers.code import c_runtime
from witness.writers.code.c_types import TYPES, Types, comment
from witness.writers.names import citations, followed, prefix, quotation, remark, tailored
from witness.writers.notation import Level, Notation, Test, Text, equation, magnitude, numbered

_LARGEST = 2**63 - 1
_DEEPER = " " * 8
_WIDTH = 116
_LONGEST_STRING = 500


class _C(Notation):
    WORDS = {"&": "&&", "|": "||", "=": "==", "<->": "=="}

    def number(self, value: Number) -> str:
        return str(value) if magnitude(value) <= _LARGEST else "too_large(s)"

    def _constant(self, value: Number, real: bool) -> str:
        if not real:
            return self.number(value)
        if max(magnitude(value.numerator), value.denominator) <= _LARGEST:
            return f"ratio({value.numerator}, {value.denominator})"
        return f"too_long(s, {float(value)!r})" if magnitude(value) < 10**300 else "ratio(too_large(s), 1)"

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

    def value(self, var: Var, value: Node, indent: str | None = _DEEPER) -> str:
        text = super().value(var, value, indent)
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
        return TYPES[Sort.INT if is_integral(node) else Sort.REAL]
    return TYPES[Sort.BOOL]


def _quoted(requirements: Iterable[Requirement]) -> list[str]:
    return [comment(line) for requirement in requirements for line in quotation(requirement)]


def _conditional(c: _C, cases: Sequence[tuple[Formula, str]], needless: str = "") -> list[str]:
    """The first statement whose guard holds. The last has no guard, and may be needless."""
    lines = []
    for index, (guard, statement) in enumerate(cases[:-1]):
        head = f"{'else ' * bool(index)}if ({c.write(guard, _DEEPER)})"
        lines += [f"{head} {statement}"] if len(head + statement) < _WIDTH else [head, f"    {statement}"]
    return lines + ["else " * bool(lines) + cases[-1][1]] * (cases[-1][1] != needless)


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
        self.prefix = prefix(program)
        self.types = types = Types(program)
        self.places = types.places
        self._functions = Scope(re.compile(f"{self.prefix}_({c_runtime.PUBLIC})").fullmatch)
        self._paths = {var.next: f"s->next.{path}" for var, path in types.paths["state"].items()}
        for kind, field in (("inputs", "in"), ("outputs", "out"), ("state", "now"), ("memory", "memory")):
            self._paths |= {var: f"s->{field}.{path}" for var, path in types.paths[kind].items()}
        self._enums = {x: {k: types.constants[name, k] for k, name in own.items()} for x, own in problem.enums.items()}
        self.blocks: list[str] = []

    def _variable(self, var: Var) -> Text:
        return equation("s->location", "==", self.places[var.name]) if var.tag == "@" else Text(self._paths[var])

    def _define(self, signature: str, statements: Iterable[str]) -> None:
        body = "".join(f"    {statement}\n" for statement in statements)
        parameters, code = re.findall(r"(\w+)[,)]", signature), c_runtime.uncommented(body)
        unused = "".join(f"    (void){x};\n" for x in parameters if not re.search(rf"(?<![.>])\b{x}\b", code))
        self.blocks.append(f"static {signature} {{\n{unused}{body}}}")

    def _function(self, signature: str, roots: Iterable[Node], groups: Callable[[_C], Iterable[list[str]]]) -> None:
        """Define a function by groups of statements, each preceded by the named parts that it is the first to need."""
        notation = _C(roots, self._variable, numbered("t"), self._enums)
        lines: list[str] = []
        for group in groups(notation):
            lines += [line for line in group if line.startswith("/*")]
            lines += [f"const {_type(node)} {name} = {text};" for name, node, text in notation.definitions()]
            lines += [line for line in group if not line.startswith("/*")]
        self._define(signature, lines)

    def _predicate(self, name: str, formula: Formula) -> str:
        self._function(f"bool {name}(frame *s)", [formula], lambda c: [[f"return {c.write(formula, _DEEPER)};"]])
        return name

    def _assignment(self, c: _C, path: str, var: Var, value: Expr, present: str = "") -> list[str]:
        cases = [(guard, f"{path} = {c.value(var, result)};") for guard, result in unchained(value)]
        return _conditional(c, cases, f"{path} = {present};")

    def _relocation(self, c: _C, move: Move, source: str | None) -> list[str]:
        heads = [(guard, f"s->next_location = {self.places[name]};") for guard, name in move.target]
        return _conditional(c, heads, f"s->next_location = {self.places.get(source or '')};") if heads else []

    def _move(self, name: str, move: Move, locations: Sequence[str], *, cite: bool) -> str:
        cited, changes = citations(self.program) if cite else {}, dict(move.changes())

        def groups(c: _C) -> Iterator[list[str]]:
            for var, value in move.values:
                present = self._paths[var.tagged("")] if var.tag == "'" else ""
                lines = self._assignment(c, self._paths[var], var, value, present) if var in changes else []
                yield [*_quoted(cited.get(var, ())), *lines]
            yield self._relocation(c, move, None if locations[1:] else locations[0])

        self._function(f"void {name}(frame *s)", move.roots(), groups)
        return f"{name}(s); return;"

    def moves(self) -> None:
        alike = self.program.groups()
        if len(alike) == 1:
            self._move("move", *next(iter(alike.items())), cite=True)
            return
        names = {move: self._functions.fresh(f"move_in_{own[0]}") for move, own in alike.items()}
        cases = [
            ([self.places[x] for x in own], [self._move(names[move], move, own, cite=False)])
            for move, own in alike.items()
        ]
        self._define("void move(frame *s)", _switch("s->location", cases))

    def memory(self) -> None:
        cells, paths, owners = self.program.memory, self.types.paths["memory"], followed(self.program)

        def first(c: _C) -> Iterator[list[str]]:
            return (self._assignment(c, f"to->{paths[var]}", var, initial) for var, initial, _ in cells)

        def then(c: _C) -> Iterator[list[str]]:
            for var, _, update in cells:
                yield _quoted([owners[var]] if var in owners else [])
                yield self._assignment(c, f"to->{paths[var]}", var, update, self._paths[var])

        self._function("void memory_first(frame *s, ${p}_memory *to)", [cell.initial for cell in cells], first)
        self._function("void memory_next(frame *s, ${p}_memory *to)", [cell.update for cell in cells], then)

    def watches(self) -> None:
        watches = self.program.watches.assumptions
        texts = (remark(watch.requirement.quoted())[:_LONGEST_STRING].replace("$", "$$") for watch in watches)
        listed = "".join(f'    "{text}",\n' for text in texts)
        self.blocks.append(f"static const char *const assumptions[] = {{\n{listed}}};")

        def groups(c: _C) -> Iterator[list[str]]:
            for index, (requirement, breaks) in enumerate(watches):
                yield [*_quoted([requirement]), f"if ({c.write(breaks, _DEEPER)}) broken[{index}] = true;"]

        self._function("void watch(frame *s, bool *broken)", [watch.breaks for watch in watches], groups)

    def start(self) -> None:
        values = build.literals(self.program.start).items()
        self._function(
            "void default_start(frame *s)", (), lambda c: (self._assignment(c, self._paths[x], x, e) for x, e in values)
        )

    def report(self) -> None:
        outputs = self.types.paths["outputs"]
        copies = [f"s->out.{outputs[var]} = {self._paths[var.next]};" for var in self.types.reported]
        self._define("void report(frame *s)", copies)

    def validators(self, kinds: Iterable[str]) -> None:
        for kind in kinds:
            reals = [path for var, path in self.types.paths[kind].items() if var.sort is Sort.REAL]
            tests = " && ".join(f"is_number(given->{path})" for path in reals) or "true"
            self._define(f"bool {kind}_valid(const ${{p}}_{kind} *given)", [f"return {tests};"])

    def rules(self) -> None:
        """The controller's checks of its start and its inputs."""
        self._predicate("is_initial", self.problem.initial)
        places: dict[Formula, list[str]] = {}
        for location in self.program.moves:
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
            yield [f"if (!is_number({self._paths[var]})) return false;" for var in free]
            if guard is not TRUE:
                yield [f"if (!({notation.write(guard, '        ')})) return false;"]
            yield from (self._assignment(notation, self._paths[var], var, value) for var, value in move.values)
            yield [*self._relocation(notation, move, transition.source), "return true;"]

        self._function(f"bool {name}(frame *s)", [guard, *dict(move.values).values()], groups)
        return f"if ((number < 0 || number == {index}) && {name}(s)) return true;"

    def transitions(self) -> None:
        """The arena, by which a counterstrategy follows the controller's moves."""
        cases = [
            ([self.places[location]], [*map(self._transition, self.problem.outgoing[location]), "return false;"])
            for location in self.program.moves
        ]
        self._define("bool reply(frame *s, int number)", _switch("s->location", cases))


def write(program: Program) -> str:
    file = _File(program)
    file.moves()
    if program.memory:
        file.memory()
    if program.watches.assumptions:
        file.watches()
    if file.types.reported:
        file.report()
    file.start()
    if program.real:
        file.validators(("state", "inputs") if program.controller else ("outputs",))
    if program.controller:
        file.rules()
    else:
        file.transitions()
    entries = f"{c_runtime.ENTRIES}\n{c_runtime.CONTROLLER if program.controller else c_runtime.COUNTERSTRATEGY}"
    declarations = file.types.declarations()
    code = [*c_runtime.arithmetic("\n".join(file.blocks)), *file.blocks]
    fractions = any("${p}_ratio" in block for block in (*declarations, *code))
    head, interface, entries = (
        tailored(text, program, fractions=fractions, reports=bool(file.types.reported)).rstrip()
        for text in (c_runtime.HEAD, c_runtime.INTERFACE, entries)
    )
    count = len(program.watches.assumptions)
    entries = entries.replace("$start", file.places[program.problem.start])
    text = "\n\n".join([head, *declarations, interface, *code, entries, "#endif\n"])
    return Template(text).substitute(
        p=file.prefix, P=file.prefix.upper(), kind=program.kind, name=remark(program.problem.name), watches=count
    )
