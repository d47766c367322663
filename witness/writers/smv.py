"""The arena and a strategy composed, as a model for nuXmv whose properties hold if the strategy wins."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from games.objective.ltl import propositions
from games.problem import at, heads_for
from games.text import smv
from games.text.names import Scope
from theories import build
from theories.syntax import TRUE, Expr, Formula, Node, Number, Sort, Var
from witness.program.facts import constants
from witness.program.model import Program, by_location, merged, replies, unchained
from witness.writers.names import location_flags, memory_names, remark, step_variables
from witness.writers.notation import Level, Notation, Text, equation, numbered


class _Smv(Notation):
    WORDS = {"true": "TRUE", "false": "FALSE"}

    def number(self, value: Number) -> str:
        return smv.number(value, super().number(value))


class _Model:
    """The opponent's choices are free variables, and the winner's are defined. Next values have names of their own.

    NuSMV takes a variable with one value for a constant, so an only location gets none. It has no `integer`, so
    a phase gets a range.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._problem = problem = program.problem
        self._located = len(problem.locations) > 1
        scope = Scope(smv.RESERVED.__contains__)
        self._names = scope.declare([*step_variables(program), *location_flags(program)], memory_names(program))
        self._location, self._target, self._legal = map(scope.fresh, ("location", "next_location", "legal"))
        self._arena = build.disj(
            build.conj((at(location), heads_for(target), step)) if self._located else step
            for location in problem.location
            for target, step in replies(problem, location).items()
        )
        playable = merged((at(place.name), place.playable) for place in problem.locations)
        self._playable = build.conj(build.implies(where if playable[1:] else TRUE, rule) for where, rule in playable)
        values = {location: dict(move.values) for location, move in program.moves.items()}
        self._values = {x: by_location({name: own[x] for name, own in values.items()}) for x in values[problem.start]}
        roots: list[Node] = [*self._values.values(), *(cell.update for cell in program.steering)]
        roots += [self._arena, self._playable, *propositions(problem.objective)]
        self.notation = _Smv(roots, self._variable, filter(scope.accepts, numbered("t")))

    def _place(self, location: str) -> str:
        return self._names[at(location).var]

    def _variable(self, var: Var) -> Text:
        if var.tag not in ("@", "@'"):
            return Text(self._names[var])
        subject = self._location if var.tag == "@" else self._target
        return equation(subject, "=", self._place(var.name)) if self._located else Text("TRUE")

    def _text(self, value: Expr, level: Level = Level.JUNCTION) -> str:
        return self.notation.text(value).within(level)

    def _cases(self, head: str, cases: Sequence[tuple[Formula, str]]) -> list[str]:
        """A definition by cases that cover all that is reachable."""
        if len(cases) == 1:
            return [f"  {head} := {cases[0][1]};"]
        arms = [*((self._text(guard), value) for guard, value in cases[:-1]), ("TRUE", cases[-1][1])]
        return [f"  {head} := case", *(f"      {guard} : {value};" for guard, value in arms), "    esac;"]

    def _definition(self, head: str, value: Expr) -> list[str]:
        return self._cases(head, [(guard, self._text(result)) for guard, result in unchained(value)])

    def variables(self) -> list[str]:
        program, problem = self._program, self._problem
        places = f"{{{', '.join(map(self._place, problem.location))}}}"
        few = {cell.var: constants(cell) for cell in program.steering if cell.var.sort is Sort.INT}
        ranges = {var: f"{own[0]}..{max(own[-1], own[0] + 1)}" for var, own in few.items() if own}

        def declared(role: str, variables: Iterable[Var]) -> list[str]:
            notes = {x: role if self._names[x] == x.name else f"{role} {remark(x.name)}" for x in variables}
            for var in notes.keys() & problem.enums.keys():
                notes[var] += remark(f": {', '.join(f'{k} is {name}' for k, name in problem.enums[var].items())}")
            return [f"  {self._names[x]} : {ranges.get(x, smv.TYPES[x.sort])}; -- {note}" for x, note in notes.items()]

        lines = [f"  {self._location} : {places};"] * self._located + declared("state", problem.state)
        if program.controller:
            lines += declared("input", problem.inputs)
        else:
            lines += [*declared("output", problem.outputs), *declared("next value of", (x.next for x in problem.state))]
            lines += [f"  {self._target} : {places};"] * self._located
        return _section("VAR", lines + declared("memory", (cell.var for cell in program.steering)))

    def strategy(self) -> list[str]:
        lines = [line for var, value in self._values.items() for line in self._definition(self._names[var], value)]
        if self._program.controller and self._located:
            targets = ((source, *case) for source, move in self._program.moves.items() for case in move.target)
            lines += self._cases(self._target, [(build.conj((at(x), y)), self._place(z)) for x, y, z in targets])
        return _section("DEFINE -- the strategy", lines)

    def dynamics(self) -> list[str]:
        program, problem, names = self._program, self._problem, self._names
        lines = [f"  init({self._location}) := {self._place(problem.start)};"] * self._located
        lines += [f"  next({self._location}) := {self._target};"] * self._located
        lines += [f"  next({names[var]}) := {names[var.next]};" for var in problem.state]
        for var, initial, update in program.steering:
            lines += self._definition(f"init({names[var]})", initial) + self._definition(f"next({names[var]})", update)
        chosen = build.equalities(build.literals(program.start).items())
        return [*_section("ASSIGN", lines), f"INIT {self._text(problem.initial if program.controller else chosen)};"]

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


def _section(head: str, lines: list[str]) -> list[str]:
    return [head, *lines] if lines else []


def write(program: Program) -> str:
    model = _Model(program)
    title = f"-- The arena of {remark(program.problem.name)} under a {program.kind}, generated by infsynth."
    sections = [[title, "MODULE main"], model.variables(), model.strategy(), model.dynamics(), model.arena()]
    specifications = model.specifications()
    shared = [f"  {name} := {text};" for name, _, text in model.notation.definitions()]
    sections += [_section("DEFINE -- shared parts", shared), specifications]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"
