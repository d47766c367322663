"""What an HOA machine means for a problem.

A proposition is a condition on one step. A controllable one of the form `number = term` is an *assignment*: where it
is true the equation holds, and where it is false it says nothing.
"""

from __future__ import annotations

import re

from frontends import operators
from frontends.hoa.phrases import COMPARISON, Phrase, Vocabulary, plain
from frontends.hoa.syntax import Hoa, HoaError, Token, parse
from frontends.source import InputError, Source, quoted
from games.problem import Problem, heads_for
from games.relations import conjuncts
from games.strategy import Player, proposition
from games.transducer import Edge, Transducer
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Term, Var
from theories.walk import Substitution, substitute, variables


def read_machine(problem: Problem, text: str, name: str) -> Transducer:
    """Raises `HoaError`."""
    source = Source(name, text)
    try:
        hoa, real = parse(source), set[str]()
        while (reader := _Reader(problem, source, hoa, real)).fractional:
            real |= reader.fractional
        return reader.transducer()
    except InputError as error:
        raise HoaError(error.diagnostic) from None


class _Reader:
    def __init__(self, problem: Problem, source: Source, hoa: Hoa, real: set[str]) -> None:
        self.fractional: set[str] = set()
        """The registers that were taken for integers, and are not."""
        self._problem = problem
        self._source = source
        self._hoa = hoa
        known = {var.name: var for var in (*problem.inputs, *problem.outputs, *problem.state)}
        self._registers = {name: Var(name, self._sort(name, real)) for name in self._register_names(known)}
        self._words = Vocabulary(known | self._registers, {*problem.state, *self._registers.values()}, problem.location)
        self._define()
        self._first: dict[Var, Expr] = {}
        self._start = build.conj(self._initially(string) for string in self._strings("initially"))
        self._assignments: dict[Var, tuple[Var, Term]] = {}
        self._meanings = {proposition(k).var: self._meaning(k, string) for k, string in enumerate(hoa.propositions)}

    def _strings(self, header: str) -> list[Token]:
        tokens = self._hoa.headers.get(header, [])
        if stray := [token for token in tokens if token.kind != "string"]:
            raise self._source.error(stray[0].offset, f"'{header}:' takes strings")
        return tokens

    def _register_names(self, known: dict[str, Var]) -> list[str]:
        """The new names that `initially` gives a value, and whose next value some proposition sets."""
        assigned = {plain(Phrase(self._source, self._hoa.propositions[k]).peek().text) for k in self._hoa.controllable}
        names = []
        for string in self._strings("initially"):
            tokens = Phrase(self._source, string).tokens
            triples = zip([",", *(token.text for token in tokens)], tokens, tokens[1:], strict=False)
            names += [
                plain(x.text) for before, x, after in triples if (before, x.kind, after.text) == (",", "name", "=")
            ]
        return [name for name in names if name in assigned and name not in known]

    def _sort(self, register: str, real: set[str]) -> Sort:
        phrases = (Phrase(self._source, self._hoa.propositions[k]) for k in self._hoa.controllable)
        if any(plain(phrase.peek().text) == register and phrase.peek(1).kind == "end" for phrase in phrases):
            return Sort.BOOL
        return Sort.REAL if register in real else Sort.INT

    def _define(self) -> None:
        strings = self._strings("where")
        if len(strings) % 2:
            raise self._source.error(strings[-1].offset, "'where:' takes pairs of a name and an expression")
        for name, text in zip(strings[::2], strings[1::2], strict=True):
            if name.text in self._words.variables or name.text in self._words.definitions:
                raise self._source.error(name.offset, f"the name {quoted(name.text)} is taken")
            self._words.definitions[name.text] = Phrase(self._source, text).whole(self._words)

    def _initially(self, string: Token) -> Formula:
        phrase, conditions = Phrase(self._source, string), []
        while True:
            _, name, offset = phrase.peek()
            var = self._registers.get(plain(name)) if phrase.peek(1).text == "=" else None
            if var:
                phrase.take(), phrase.take()
            value = phrase.expression(self._words)
            if stray := [x for x in variables(value) if x not in self._problem.state]:
                raise self._source.error(offset, f"'initially:' may read the state only, not '{stray[0]!r}'")
            if var:
                self._first[var] = self._fitting(var, value, offset)
            else:
                conditions.append(operators.as_formula(self._source, offset, value))
            if not phrase.skip(","):
                phrase.expect("")
                return build.conj(conditions)

    def _fitting(self, register: Var, value: Expr, offset: int) -> Expr:
        if register.sort is Sort.INT and isinstance(value, Term) and not value.integral:
            self.fractional.add(register.name)
            return value
        return operators.assignable(self._source, offset, register, value)

    def _meaning(self, index: int, string: Token) -> Formula:
        if (whole := self._words.variables.get(string.text)) and whole.sort is Sort.BOOL:
            return Flag(whole)
        phrase = Phrase(self._source, string)
        meaning = operators.as_formula(self._source, string.offset, phrase.whole(self._words))
        phrase = Phrase(self._source, string)
        var = self._words.variable(phrase.take().text)
        if index in self._hoa.controllable and var and var.sort is not Sort.BOOL and phrase.skip("="):
            value = phrase.expression(self._words, COMPARISON)
            if phrase.skip("") and isinstance(value, Term):
                if var.name in self._registers:
                    self._fitting(var, value, string.offset)
                self._assignments[proposition(index).var] = var, value
        return meaning

    def _owner(self) -> Player:
        """Whose variables the controllable propositions set. If that does not tell, the machine's name does."""
        problem, owners = self._problem, dict[Player, int]()
        for index in sorted(self._hoa.controllable):
            letter = proposition(index).var
            read = self._assignments[letter][:1] if letter in self._assignments else variables(self._meanings[letter])
            if any(var.name in self._registers and var.tag == "'" for var in read):
                continue
            if any(var in problem.outputs or var.tag in ("'", "@'") for var in read):
                owners.setdefault(Player.CONTROLLER, index)
            elif any(var in problem.inputs for var in read):
                owners.setdefault(Player.ENVIRONMENT, index)
        if len(owners) > 1:
            one, other = (self._hoa.propositions[index] for index in owners.values())
            message = f"{quoted(one.text)} and {quoted(other.text)} are both controllable, but not by one player"
            raise self._source.error(other.offset, message)
        named = any(token.text.startswith("counterstrategy") for token in self._hoa.headers.get("name", ()))
        return next(iter(owners), Player.ENVIRONMENT if named else Player.CONTROLLER)

    def transducer(self) -> Transducer:
        hoa, owner = self._hoa, self._owner()
        order = dict.fromkeys([hoa.start, *hoa.edges, *(x for edges in hoa.edges.values() for _, x, _ in edges)])
        numbers = {state: number for number, state in enumerate(order)}
        spell = Substitution(self._meanings)
        rows: list[list[Edge]] = []
        for state in order:
            rows.append([])
            for label, target, offset in hoa.edges.get(state, ()):
                if label is not FALSE:
                    label, updates = self._split(label, spell, offset)
                    rows[-1].append(Edge(build.conj((label, self._arrival(target))), numbers[target], None, updates))
        return Transducer(owner, rows, self._start if owner is Player.ENVIRONMENT else TRUE, self._first)

    def _arrival(self, state: int) -> Formula:
        """The machines that infsynth writes name each state after its location."""
        if [token.text for token in self._hoa.headers.get("tool", ())][:1] != ["infsynth"]:
            return TRUE
        name = self._hoa.names.get(state, "")
        location = name if name in self._problem.location else re.sub(r", phase \d+$", "", name)
        return heads_for(location) if location in self._problem.location else TRUE

    def _split(self, label: Formula, spell: Substitution, offset: int) -> tuple[Formula, dict[Var, Expr]]:
        """The condition that a label puts on the step, and the registers' next values."""
        updates: dict[Var, Expr] = {}
        for part in conjuncts(label):
            if isinstance(part, Flag) and part.var in self._assignments:
                var, value = self._assignments[part.var]
                if var.name in self._registers:
                    updates[var.tagged("")] = value
        condition = spell(self._loosened(label))
        for var in self._registers.values():
            if var.sort is Sort.BOOL:
                own = [part for part in conjuncts(condition) if var.next in variables(part)]
                on, off = (substitute(build.conj(own), {var.next: value}) for value in (TRUE, FALSE))
                updates[var] = on
                condition = build.conj([*(x for x in conjuncts(condition) if x not in own), build.disj((on, off))])
            elif var not in updates:
                raise self._source.error(offset, f"this edge does not say what becomes of {quoted(var.name)}")
        return substitute(condition, {var.next: value for var, value in updates.items()}), updates

    def _loosened(self, label: Formula) -> Formula:
        """The label, in which an assignment may also be false where its equation holds."""
        parts = {part: [x for x in variables(part) if x in self._assignments] for part in conjuncts(label)}
        setting = build.conj(part for part, letters in parts.items() if letters)
        for letter in dict.fromkeys(letter for letters in parts.values() for letter in letters):
            on, off = (substitute(setting, {letter: value}) for value in (TRUE, FALSE))
            setting = build.disj((off, build.conj((Flag(letter), on))))
        return build.conj([*(part for part, letters in parts.items() if not letters), setting])
