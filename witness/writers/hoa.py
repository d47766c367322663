"""A strategy as an automaton in the Hanoi Omega-Automata format, version 1 (Babiak et al., 2015)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from theories import build
from theories.syntax import FALSE, TRUE, Atom, Branch, Expr, Flag, Formula, Ite, Sort, Term, Var
from theories.walk import substitute
from witness.program.model import Mode, Move, Program, exclusive, exits, merged
from witness.writers import words
from witness.writers.edges import edges
from witness.writers.notation import Level, Notation, Test, Text, numbered

if TYPE_CHECKING:
    from smtbridge import Bridge

# A proposition that is not a test or a Boolean variable is a flag with this tag and its own text for a name.
_NAMED = "="
# A state with more edges than this has one for all the moves that lead to the same places.
_CROWD = 50


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ") + '"'


class _Labels(Notation):
    """Formulas over numbered propositions, which it collects."""

    WORDS = {"true": "t", "false": "f"}
    OPAQUE = Atom

    def __init__(self, roots: list[Formula], names: Notation) -> None:
        super().__init__(roots, self._flag, numbered("@a"))
        self.propositions: dict[tuple[bool, str], int] = {}
        self._words = names

    def proposition(self, var: Var) -> int:
        key = (True, var.name) if var.tag == _NAMED else (False, words.variable(var).text)
        return self.propositions.setdefault(key, len(self.propositions))

    def _flag(self, var: Var) -> Text:
        return Text(str(self.proposition(var)))

    def test(self, test: Test) -> Text:
        if test.relation in (">", ">=", "!="):
            return Text(f"!{self.test(test.negated()).text}", Level.TEST)
        self._words.text(test.term)
        key = (False, self._words.test(test).text)
        return Text(str(self.propositions.setdefault(key, len(self.propositions))))

    def conditional(self, node: Branch | Ite) -> Text:
        condition, then, otherwise = (self.operand(child, Level.WORD) for child in node.children())
        return Text(f"({condition} & {then}) | (!{condition} & {otherwise})", Level.JUNCTION)


class _Automaton:
    def __init__(self, program: Program, bridge: Bridge) -> None:
        self._program = program
        self.graph = edges(program, bridge)
        moves = [edge.move for alike in self.graph.values() for edge in alike]
        self.words = words.notation(program, (e for move in moves for _, e in move.values if isinstance(e, Term)))
        self._options: dict[Var, dict[Formula, None]] = {}
        self._memory = [(cell.var.tagged(f"{cell.var.tag}'"), cell.update) for cell in program.memory]
        for var, value in (*(pair for move in moves for pair in move.values), *self._memory):
            if isinstance(value, Term):
                self._options.setdefault(var, {})[self._is(var, value)] = None

    def _is(self, var: Var, value: Expr) -> Formula:
        """For a number, one proposition."""
        if isinstance(value, Formula):
            return build.iff(Flag(var), value)
        text = self.words.text(value).within(Level.SUM)
        return Flag(Var(f"{words.variable(var).text} = {text}", Sort.BOOL, _NAMED))

    def _sets(self, var: Var, value: Expr) -> Formula:
        """Of the propositions that set a number, exactly one is true."""
        chosen = self._is(var, value)
        others = build.disj(other for other in self._options.get(var, ()) if other is not chosen)
        return build.conj((chosen, build.neg(others)))

    def controllable(self) -> list[Var]:
        problem = self._program.problem
        own = (*problem.outputs, *(var.next for var in problem.state)) if self._program.controller else problem.inputs
        flags = [var for var in (*own, *dict(self._memory)) if var.sort is Sort.BOOL]
        return [*flags, *(flag.var for alike in self._options.values() for flag in alike if isinstance(flag, Flag))]

    def _goes_to(self, source: str) -> dict[str, Formula]:
        """For each next location, the condition under which the controller may, and does, go there."""
        guards = exits(self._program.problem, source)
        flags = {name: Flag(Var(f"@{words.shown(name)}'", Sort.BOOL, _NAMED)) for name in guards if len(guards) > 1}
        return {
            target: build.conj((guard, *(flag if name == target else build.neg(flag) for name, flag in flags.items())))
            for target, guard in guards.items()
        }

    def _played(self, mode: Mode, move: Move) -> Formula:
        here = self._program.problem.flags(mode.location)
        memory = [(var, substitute(e, here) if isinstance(e, Formula) else e) for var, e in self._memory]
        return build.conj(self._sets(var, value) for var, value in (*move.values, *memory))

    def labelled(self, mode: Mode) -> Iterator[tuple[Formula, Mode]]:
        arena = {} if self._program.controller else self._goes_to(mode.location)
        cases = [
            (build.conj((applies, self._played(mode, edge.move))), edge.outcomes)
            for applies, edge in exclusive((edge.guard, edge) for edge in self.graph[mode])
        ]
        crowded = sum(len(outcomes) for _, outcomes in cases) > _CROWD
        for played, outcomes in merged(cases) if crowded else cases:
            for condition, target in outcomes:
                label = build.conj((played, condition, arena.get(target.location, TRUE)))
                if label is not FALSE:
                    yield label, target


def write(program: Program, bridge: Bridge) -> str:
    automaton = _Automaton(program, bridge)
    states = {mode: index for index, mode in enumerate(automaton.graph)}
    labelled = {mode: list(automaton.labelled(mode)) for mode in states}
    labels = _Labels([label for alike in labelled.values() for label, _ in alike], automaton.words)
    body = []
    for mode, index in states.items():
        body.append(f"State: {index} {_quoted(words.mode_name(program, mode))}")
        body += [f"[{labels.write(label)}] {states[target]}" for label, target in labelled[mode]]
    controllable = sorted(map(labels.proposition, automaton.controllable()))
    # A choice and a test may read the same, and a proposition's name must be its own.
    names = [
        f"({text})" if not chosen and (True, text) in labels.propositions else text
        for chosen, text in labels.propositions
    ]
    start = words.start_text(program, automaton.words)
    header = [
        "HOA: v1",
        f"name: {_quoted(f'{program.kind} for {program.problem.name}')}",
        'tool: "infsynth"',
        f"States: {len(states)}",
        f"Start: {states[Mode(program.problem.start, 0)]}",
        " ".join([f"AP: {len(names)}", *map(_quoted, names)]),
        " ".join(["controllable-AP:", *map(str, controllable)]),
        "acc-name: all",
        "Acceptance: 0 t",
        "properties: trans-labels explicit-labels state-acc",
        f"initially: {_quoted(start)}",
    ]
    if definitions := automaton.words.definitions():
        header.append("\n  ".join(["where:", *(f"{_quoted(name)} {_quoted(text)}" for name, _, text in definitions)]))
    header += [f"Alias: {name} {text}" for name, _, text in labels.definitions()]
    return "\n".join([*header, "--BODY--", *body, "--END--\n"])
