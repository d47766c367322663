"""The arena and a strategy composed, as a model for nuXmv whose properties hold if the strategy wins."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeVar

from games.objective.ltl import propositions
from games.problem import at, heads_for
from games.text import smv
from games.text.names import Scope
from theories import build
from theories.syntax import TRUE, Expr, Node, Number, Var
from witness.program.model import Decisions, Program, merged, replies
from witness.writers.names import location_flags, remark, step_variables
from witness.writers.notation import Level, Notation, Text, equation, numbered

if TYPE_CHECKING:
    from smtbridge import Bridge

T = TypeVar("T")


class _Smv(Notation):
    WORDS = {"true": "TRUE", "false": "FALSE"}

    def number(self, value: Number) -> str:
        return smv.number(value, super().number(value))


class _Model:
    """The opponent's choices are free variables, and the winner's are defined. Next values have names of their own."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._problem = problem = program.problem
        scope = Scope(smv.RESERVED.__contains__)
        self._names = scope.declare([*step_variables(program), *location_flags(program)])
        self._location, self._target, self._phase, self._rule, self._legal = map(
            scope.fresh, ("location", "next_location", "phase", "move", "legal")
        )
        self._arena = build.disj(
            build.conj((at(location), heads_for(target), step))
            for location in problem.location
            for target, step in replies(problem, location).items()
        )
        playable = merged((at(place.name), place.playable) for place in problem.locations)
        self._playable = build.conj(build.implies(where if playable[1:] else TRUE, rule) for where, rule in playable)
        self._moves = list(dict.fromkeys(move for group in program.groups() for _, move in group.moves))
        roots: list[Node] = [guard for group in program.groups() for guard, _ in group.moves]
        roots += [guard for entries in program.phases.values() for guard, _ in entries]
        roots += [value for move in self._moves for _, value in move.values]
        roots += [self._arena, self._playable, *propositions(problem.objective)]
        self.notation = _Smv(roots, self._variable, filter(scope.accepts, numbered("t")))

    def _place(self, location: str) -> str:
        return self._names[at(location).var]

    def _variable(self, var: Var) -> Text:
        if var.tag in ("@", "@'"):
            return equation(self._location if var.tag == "@" else self._target, "=", self._place(var.name))
        return Text(self._names[var])

    def _text(self, value: Expr, level: Level = Level.JUNCTION) -> str:
        return self.notation.text(value).within(level)

    def _cases(self, head: str, cases: Sequence[tuple[str, str]]) -> list[str]:
        """A definition by cases that cover all that is reachable."""
        if len(cases) == 1:
            return [f"  {head} := {cases[0][1]};"]
        arms = [*cases[:-1], ("TRUE", cases[-1][1])]
        return [f"  {head} := case", *(f"      {guard} : {value};" for guard, value in arms), "    esac;"]

    def _arms(self, context: list[str], entries: Decisions[T], result: Callable[[T], object]) -> list[tuple[str, str]]:
        return [
            (" & ".join(context if guard is TRUE else [*context, self._text(guard, Level.TEST)]), str(result(outcome)))
            for guard, outcome in entries
        ]

    def _by_move(self, head: str, values: Iterable[str]) -> list[str]:
        numbers: dict[str, list[str]] = {}
        for number, value in enumerate(values):
            numbers.setdefault(value, []).append(str(number))
        ordered = sorted(numbers.items(), key=lambda item: len(item[1]))
        if numbers.keys() == {"TRUE", "FALSE"}:
            return [f"  {head} := {_among(self._rule, numbers['TRUE'])};"]
        return self._cases(head, [(_among(self._rule, alike), text) for text, alike in ordered])

    def variables(self) -> list[str]:
        program, problem = self._program, self._problem
        places = f"{{{', '.join(map(self._place, problem.location))}}}"

        def declared(role: str, variables: Iterable[Var]) -> list[str]:
            notes = {x: role if self._names[x] == x.name else f"{role} {remark(x.name)}" for x in variables}
            return [f"  {self._names[x]} : {smv.TYPES[x.sort]}; -- {note}" for x, note in notes.items()]

        lines = ["VAR", f"  {self._location} : {places};", *declared("state", problem.state)]
        if program.controller:
            lines += declared("input", problem.inputs)
        else:
            lines += [*declared("output", problem.outputs), *declared("next value of", (x.next for x in problem.state))]
            lines.append(f"  {self._target} : {places};")
        if program.phased:
            lines.append(f"  {self._phase} : 0..{len(program.phases) - 1};")
        return lines + declared("memory", (cell.var for cell in program.memory))

    def strategy(self) -> list[str]:
        program = self._program
        numbers = {move: number for number, move in enumerate(self._moves)}
        arms = []
        for location, phases, entries, alone in program.groups():
            context = [f"{self._location} = {self._place(location)}"]
            if not alone:
                context.append(_among(self._phase, list(map(str, phases))))
            arms += self._arms(context, entries, numbers.__getitem__)
        lines = ["DEFINE -- the strategy", *self._cases(self._rule, arms)]
        for index, (var, _) in enumerate(self._moves[0].values):
            lines += self._by_move(self._names[var], (self._text(move.values[index][1]) for move in self._moves))
        if program.controller:
            lines += self._by_move(self._target, (self._place(move.target or "") for move in self._moves))
        return lines

    def dynamics(self) -> list[str]:
        program, problem, names = self._program, self._problem, self._names
        lines = ["ASSIGN", f"  init({self._location}) := {self._place(problem.start)};"]
        lines.append(f"  next({self._location}) := {self._target};")
        lines += [f"  next({names[var]}) := {names[var.next]};" for var in problem.state]
        if program.phased:
            arms = [arm for p, to in program.phases.items() for arm in self._arms([f"{self._phase} = {p}"], to, str)]
            lines += [f"  init({self._phase}) := 0;", *self._cases(f"next({self._phase})", arms)]
        for var, initial, update in program.memory:
            lines += [
                f"  init({names[var]}) := {self._text(initial)};",
                f"  next({names[var]}) := {self._text(update)};",
            ]
        chosen = build.equalities(build.literals(program.start).items())
        return [*lines, f"INIT {self._text(problem.initial if program.controller else chosen)};"]

    def arena(self) -> list[str]:
        """The opponent is held to the rules, and the winner is checked against them."""
        step, playable = (self.notation.write(formula, "    ") for formula in (self._arena, self._playable))
        assumed, checked = (playable, step) if self._program.controller else (step, playable)
        return [
            f"INVAR -- the {self._program.winner.opponent.value} keeps to the arena\n    {assumed};",
            f"DEFINE\n  {self._legal} :=\n    {checked};",
        ]

    def specifications(self) -> list[str]:
        objective = smv.temporal(self._problem.objective, lambda formula: self._text(formula, Level.WORD))
        claim = "meets the objective" if self._program.controller else "breaks the objective"
        return [
            f"-- The {self._program.kind} keeps to the arena, and every play {claim}.",
            f"INVARSPEC {self._legal};",
            f"LTLSPEC {'' if self._program.controller else '!'}{objective};",
        ]


def _among(name: str, values: Sequence[str]) -> str:
    return f"({' | '.join(f'{name} = {value}' for value in values)})" if values[1:] else f"{name} = {values[0]}"


def write(program: Program, bridge: Bridge) -> str:
    model = _Model(program)
    title = f"-- The arena of {remark(program.problem.name)} under a {program.kind}, generated by infsynth."
    sections = [[title, "MODULE main"], model.variables(), model.strategy(), model.dynamics(), model.arena()]
    specifications = model.specifications()
    if definitions := model.notation.definitions():
        sections.append(["DEFINE -- shared parts", *(f"  {name} := {text};" for name, _, text in definitions)])
    return "\n\n".join(map("\n".join, (*sections, specifications))) + "\n"
