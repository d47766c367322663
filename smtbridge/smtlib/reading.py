"""Reading a script as one query of the bridge: the inverse of the log, and a reader of CHC-COMP's format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from smtbridge.arithmetic.rewriting import conjuncts, disjuncts
from smtbridge.horn import Call, Relation
from smtbridge.smtlib.linearising import WrittenClause, linear
from smtbridge.smtlib.sexpr import ScriptError, Sexpr, head, items, name, parse, shown, word
from smtbridge.smtlib.terms import Eliminate, Macro, Quantified, Terms, sort
from theories import build
from theories.syntax import Flag, Formula, Not, Sort, Var
from theories.walk import variables

_IGNORED = {"set-info", "set-option", "get-info", "get-option", "echo", "get-unsat-core", "get-proof"}
_WANTED = re.compile(r"^; Wanted: (all values|sequence interpolants)(?:.* at most (\d{1,18}))?", re.MULTILINE)
_MOST_CLAUSES = 10_000


class Query(NamedTuple):
    kind: str
    """The method of `Bridge` that answers it."""
    arguments: tuple[Any, ...]
    constants: tuple[Var, ...]
    relations: tuple[Relation, ...]
    """These two are all that the script declares."""
    wants_model: bool


def read(text: str, eliminate: Eliminate) -> Query:
    """Raises `ScriptError`. Quantifiers that are no part of the query's own shape go to `eliminate`."""
    script = _Script(eliminate)
    for command in parse(text):
        if head(command) == "exit":
            break
        script.run(command)
    if not script.asked and not script.assertions:
        raise ScriptError(len(text), "the script asserts nothing and asks nothing")
    declared = script.terms.declared.values()
    relations = tuple(meaning for meaning in declared if isinstance(meaning, Relation))
    kind, arguments = script.query(_WANTED.search(text))
    return Query(kind, arguments, tuple(script.constants), relations, script.wants_model)


class _Script:
    def __init__(self, eliminate: Eliminate) -> None:
        self.terms = Terms()
        self.constants: list[Var] = []
        self.assertions: list[tuple[Formula, int]] = []
        """Each with its offset."""
        self.asked = self.wants_model = self._horn = False
        self._eliminate = eliminate

    def run(self, command: Sexpr) -> None:
        verb, offset = head(command), command.offset
        if verb in ("get-model", "get-value"):
            self.wants_model = True
        elif verb in _IGNORED:
            pass
        elif self.asked and verb:
            raise ScriptError(offset, "a script is one query, so nothing can be declared or asked after check-sat")
        elif verb == "set-logic":
            self._horn = word(items(command, "(set-logic NAME)", 2)[1]) == "HORN"
        elif verb == "declare-const":
            _, symbol, result = items(command, "(declare-const NAME SORT)", 3)
            self._declare(symbol, [], result)
        elif verb == "declare-fun":
            _, symbol, domain, result = items(command, "(declare-fun NAME (SORTS) SORT)", 4)
            self._declare(symbol, items(domain, "a list of sorts"), result)
        elif verb == "define-fun":
            define(self.terms, command)
        elif verb == "assert":
            self.assertions.append((self.terms.read(items(command, "(assert FORMULA)", 2)[1], Sort.BOOL), offset))
        elif verb == "check-sat":
            self.asked = True
        elif verb == "check-sat-assuming":
            assumed = items(items(command, "(check-sat-assuming (LITERALS))", 2)[1], "a list of literals")
            self.assertions += [(self.terms.read(literal, Sort.BOOL), literal.offset) for literal in assumed]
            self.asked = True
        else:
            what = f"the command {shown(verb)} is not supported" if verb else f"{shown(command)} is not a command"
            raise ScriptError(offset, what)

    def _declare(self, symbol: Sexpr, domain: list[Sexpr], result: Sexpr) -> None:
        if self._horn and sort(result) is Sort.BOOL:
            parameters = tuple(Var(f"x{index}", sort(part)) for index, part in enumerate(domain))
            self.terms.declare(symbol, Relation(name(symbol), parameters))
        elif domain or self._horn:
            raise ScriptError(symbol.offset, "the logic HORN declares only relations, and any other only constants")
        else:
            self.constants.append(Var(name(symbol), sort(result)))
            self.terms.declare(symbol, build.expr(self.constants[-1]))

    def query(self, wanted: re.Match[str] | None) -> tuple[str, tuple[Any, ...]]:
        if self._horn:
            written = [clause for assertion in self.assertions for clause in self._clauses(*assertion)]
            return "chc", (linear(written, self._eliminate),)
        if len(self.assertions) == 1:
            formula, offset = self.assertions[0]
            note = self.terms.notes.get(formula.var) if isinstance(formula, Flag) else None
            if isinstance(note, Quantified) and not note.universal:
                return "qe", (note.bound, self._plain(note.body, offset))
        parts = [self._plain(*assertion) for assertion in self.assertions]
        if wanted and wanted[1] == "sequence interpolants":
            return "interpolate", (parts,)
        if wanted:
            over = [Flag(var) for var in self.constants if var.sort is Sort.BOOL and re.fullmatch(r"over\d+", var.name)]
            return "enumerate", (build.conj(parts), over, int(wanted[2]) if wanted[2] else None)
        return "sat", (build.conj(parts),)

    def _plain(self, formula: Formula, offset: int) -> Formula:
        return self.terms.plain(formula, self._eliminate, offset)

    def _clauses(self, assertion: Formula, offset: int) -> Iterator[WrittenClause]:
        """An assertion is taken apart as a disjunction. A conjunction of relations in it makes several clauses."""
        cases: list[tuple[list[Formula], list[Formula]]] = [([], [assertion])]
        for count, (done, pending) in enumerate(cases):
            if count > _MOST_CLAUSES:
                raise ScriptError(offset, f"this makes more than {_MOST_CLAUSES} clauses")
            while pending:
                part = pending.pop()
                note, positive = self._note(part)
                if isinstance(note, Quantified) and note.universal == positive:
                    pending.append(note.body if positive else build.neg(note.body))
                elif note or not any(var in self.terms.notes for var in variables(part)):
                    done.append(part)
                elif len(options := disjuncts(part)) > 1:
                    pending += reversed(options)
                elif len(parts := conjuncts(part)) > 1:
                    cases += [([*done], [*pending, other]) for other in parts[1:]]
                    pending.append(parts[0])
                else:
                    done.append(part)
            yield self._clause(done, offset)

    def _clause(self, literals: list[Formula], offset: int) -> WrittenClause:
        bodies: dict[Call, None] = {}
        heads: dict[Call, None] = {}
        constraint = []
        for literal in literals:
            note, positive = self._note(literal)
            if isinstance(note, Call):
                (heads if positive else bodies)[self._call(note, offset)] = None
            else:
                constraint.append(build.neg(literal))
        if len(heads) > 1:
            raise ScriptError(offset, "this is not a Horn clause: it concludes one of several relations")
        plain = self._plain(build.conj(constraint), offset)
        return WrittenClause(tuple(bodies), plain, next(iter(heads), None), offset)

    def _call(self, call: Call, offset: int) -> Call:
        if any(var in self.terms.notes for var in variables(*call.arguments)):
            raise ScriptError(offset, f"an argument of {shown(call.relation.name)} has a relation or a quantifier")
        return call

    def _note(self, literal: Formula) -> tuple[Quantified | Call | None, bool]:
        """What a literal's flag stands for, and its sign."""
        flag = literal.operand if isinstance(literal, Not) else literal
        return self.terms.notes.get(flag.var) if isinstance(flag, Flag) else None, flag is literal


def define(terms: Terms, command: Sexpr) -> tuple[tuple[Var, ...], Any]:
    """Carry out a `define-fun`. Returns its parameters and its body."""
    _, symbol, binders, result, body = items(command, "(define-fun NAME (PARAMETERS) SORT TERM)", 5)
    parameters = terms.parameters(binders)
    value = terms.read(body, sort(result), parameters)
    terms.declare(symbol, Macro(parameters, body) if parameters else value)
    return parameters, value
