"""A strategy as an automaton in the Hanoi Omega-Automata format, version 1 (Babiak et al., 2015)."""

from __future__ import annotations

from typing import NamedTuple

from games.text.names import printable
from theories import build
from theories.syntax import FALSE, TRUE, Atom, Branch, Expr, Flag, Formula, Ite, Node, Sort, Term, Var
from theories.walk import Substitution, lift_conditionals, postorder
from witness.program.model import PHASE, Program, both, exclusive, exits, fork, merged
from witness.writers.notation import Level, Notation, Test, Text, numbered
from witness.writers.words import Words, shown

# A proposition that is not a test or a Boolean variable is a flag with this tag and its own text for a name.
_NAMED = "="
_MOST_LIFTED, _MOST_PHASES = 8, 24


def _quoted(text: str) -> str:
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


class _State(NamedTuple):
    location: str
    phase: int


class _Labels(Notation):
    """Formulas over numbered propositions, which it collects."""

    WORDS = {"true": "t", "false": "f"}
    OPAQUE = Atom

    def __init__(self, roots: list[Formula], words: Words) -> None:
        super().__init__(roots, self._flag, numbered("@a"))
        self.propositions: dict[tuple[bool, str], int] = {}
        self._words = words

    def proposition(self, var: Var) -> int:
        key = (True, var.name) if var.tag == _NAMED else (False, self._words.name(var))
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


def _cases(value: Term) -> list[tuple[Formula, Term]]:
    """The terms that a conditional number comes to, each with the condition under which it does."""
    parents: dict[Term, list[Formula]] = {value: [TRUE]}
    order, seen, pending = [], set[Term](), [(value, False)]
    while pending:
        term, done = pending.pop()
        if done:
            order.append(term)
        elif term not in seen:
            seen.add(term)
            pending += [(term, True), *((arm, False) for arm in (fork(term) or (TRUE,))[1:] if isinstance(arm, Term))]
    found = []
    for term in reversed(order):
        reached = build.disj(parents[term])
        if parts := fork(term):
            for condition, arm in ((parts[0], parts[1]), (build.neg(parts[0]), parts[2])):
                parents.setdefault(arm, []).append(both(reached, condition))
        else:
            found.append((reached, term))
    return found[::-1]


def _lifted(formula: Formula) -> Formula:
    """With plain comparisons, unless that makes too many of them."""
    lifts: dict[Node, Expr] = {}
    for atom in (node for node in postorder(formula, stop=Atom) if isinstance(node, Atom)):
        if 0 < sum(isinstance(node, Ite) for node in postorder(atom)) <= _MOST_LIFTED:
            lifts[atom] = lift_conditionals(atom)
    return Substitution(lifts)(formula) if lifts else formula


class _Automaton:
    def __init__(self, program: Program) -> None:
        self._program = program
        phase = next((cell.update for cell in program.steering if cell.var is PHASE), build.const(0))
        assert isinstance(phase, Term)
        self.phased = PHASE in (cell.var for cell in program.steering) and len(_cases(phase)) <= _MOST_PHASES
        """Whether the phase is part of the automaton's state, rather than memory."""
        self._phase = phase if self.phased else build.const(0)
        self.memory = [cell for cell in program.steering if not (self.phased and cell.var is PHASE)]
        self.words = Words(program, (e for move in program.moves.values() for _, e in move.values), enums=False)
        self._set = {self.words.name(var): var for var, _ in program.moves[program.problem.start].values}
        self._options: dict[str, dict[Formula, None]] = {}
        self._flags: dict[Formula, None] = {}
        self._steps: dict[_State, tuple[list[tuple[str, Expr]], list[tuple[Formula, _State]]]] = {}
        pending = [_State(program.problem.start, 0)]
        for state in pending:
            self._steps[state] = self._step(state)
            pending += [target for _, target in self._steps[state][1] if target not in pending]
        self.states = {state: index for index, state in enumerate(pending)}

    def _step(self, state: _State) -> tuple[list[tuple[str, Expr]], list[tuple[Formula, _State]]]:
        """What is set, by name, and where it leads. No test reads a number that is set in the same step."""
        program, move = self._program, self._program.moves[state.location]
        known = program.problem.flags(state.location)
        known |= {PHASE: build.const(state.phase)} if self.phased else {}
        values, here = [], Substitution(known)
        for var, value in move.values:
            values.append((self.words.name(var), value := here(value)))
            if isinstance(value, Term):
                here = Substitution(known := known | {var: value})
        values += [(f"{self.words.name(cell.var)}'", here(cell.update)) for cell in self.memory]
        places = exclusive(move.target) if program.controller else self._goes_to(state.location)
        phase = here(self._phase)
        assert isinstance(phase, Term)
        targets = [
            (_lifted(build.conj((here(guard), when))), _State(name, int(number.constant)))
            for guard, name in places
            for when, number in _cases(phase)
            if name in program.moves
        ]
        return values, merged(target for target in targets if target[0] is not FALSE)

    def _goes_to(self, source: str) -> list[tuple[Formula, str]]:
        """For each next location, the condition under which the controller may, and does, go there."""
        guards = exits(self._program.problem, source)
        flags = {name: Flag(Var(f"@{shown(name)}'", Sort.BOOL, _NAMED)) for name in guards if len(guards) > 1}
        return [
            (
                build.conj((guard, *(flag if name == target else build.neg(flag) for name, flag in flags.items()))),
                target,
            )
            for target, guard in guards.items()
        ]

    def _assignment(self, name: str, term: Term) -> Formula:
        flag = Flag(Var(f"{name} = {self.words.text(term).within(Level.SUM)}", Sort.BOOL, _NAMED))
        self._options.setdefault(name, {})[flag] = None
        return flag

    def labelled(self) -> dict[_State, list[tuple[Formula, _State]]]:
        """Of the propositions that set a number, exactly one is true."""
        registers = {f"{self.words.name(cell.var)}'" for cell in self.memory}

        def cases(name: str, value: Term) -> list[tuple[Formula, Term]]:
            """Whoever reads the automaton must see on each edge what becomes of its memory."""
            return [(TRUE, value)] if name in registers else _cases(value)

        numbers = {
            (name, value): merged((_lifted(when), self._assignment(name, term)) for when, term in cases(name, value))
            for values, _ in self._steps.values()
            for name, value in values
            if isinstance(value, Term)
        }

        def sets(name: str, value: Expr) -> Formula:
            if isinstance(value, Formula):
                return build.iff(self._flag(name), _lifted(value))
            whens = {flag: when for when, flag in numbers[name, value]}
            return build.conj(build.iff(flag, whens.get(flag, FALSE)) for flag in self._options[name])

        edges = {}
        for state, (values, targets) in self._steps.items():
            played = build.conj(sets(name, value) for name, value in values)
            edges[state] = [(build.conj((played, condition)), target) for condition, target in targets]
        return edges

    def _flag(self, name: str) -> Formula:
        self._flags[flag := Flag(self._set.get(name) or Var(name, Sort.BOOL, _NAMED))] = None
        return flag

    def controllable(self) -> list[Var]:
        flags = (*self._flags, *(flag for alike in self._options.values() for flag in alike))
        return [flag.var for flag in flags if isinstance(flag, Flag)]


def write(program: Program) -> str:
    automaton = _Automaton(program)
    states, labelled = automaton.states, automaton.labelled()
    labels = _Labels([label for alike in labelled.values() for label, _ in alike], automaton.words)
    body = []
    for state, index in states.items():
        body.append(f"State: {index} {_quoted(state.location + f', phase {state.phase}' * automaton.phased)}")
        body += [f"[{labels.write(label)}] {states[target]}" for label, target in labelled[state]]
    controllable = sorted(map(labels.proposition, automaton.controllable()))
    # A choice and a test may read the same, and a proposition's name must be its own.
    names = [
        f"({text})" if not chosen and (True, text) in labels.propositions else text
        for chosen, text in labels.propositions
    ]
    header = [
        "HOA: v1",
        f"name: {_quoted(f'{program.kind} for {program.problem.name}')}",
        'tool: "infsynth"',
        f"States: {len(states)}",
        "Start: 0",
        " ".join([f"AP: {len(names)}", *map(_quoted, names)]),
        " ".join(["controllable-AP:", *map(str, controllable)]),
        "acc-name: all",
        "Acceptance: 0 t",
        "properties: trans-labels explicit-labels state-acc",
        f"initially: {_quoted(automaton.words.start(automaton.memory))}",
    ]
    if definitions := automaton.words.definitions():
        header.append("\n  ".join(["where:", *(f"{_quoted(name)} {_quoted(text)}" for name, _, text in definitions)]))
    header += [f"Alias: {name} {text}" for name, _, text in labels.definitions()]
    return "\n".join([*header, "--BODY--", *body, "--END--\n"])
