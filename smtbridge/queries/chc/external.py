"""Turning what a Horn solver's executable prints into an answer that can be checked."""

from __future__ import annotations

from collections.abc import Sequence

from smtbridge.errors import Unknown
from smtbridge.horn import Clause, HornModel, relations
from smtbridge.protocol import HornExecutable
from smtbridge.queries.chc.rules import Rules, renaming
from smtbridge.queries.chc.unrolling import derivation
from smtbridge.queries.elimination import eliminate
from smtbridge.session import Prover
from smtbridge.smtlib.reading import define
from smtbridge.smtlib.sexpr import Group, ScriptError, head, items, name, parse
from smtbridge.smtlib.terms import Terms
from smtbridge.smtlib.writing import horn_names, horn_script
from theories.syntax import TRUE, Formula


def ask(prover: Prover, executable: HornExecutable, clauses: Sequence[Clause]) -> HornModel | list[int]:
    """Refutations have no standard format, so after `unsat` we find the derivation ourselves."""
    printed = executable.horn("\n".join([*horn_script(clauses), "(get-model)", "(exit)\n"]), prover.deadline)
    try:
        return derivation(prover, Rules(clauses)) if printed is None else _model(prover, clauses, printed)
    except (Unknown, ScriptError) as error:
        said = "unsat" if printed is None else "sat"
        raise Unknown(f"the Horn solver said {said}, which could not be confirmed: {error}") from error


def _model(prover: Prover, clauses: Sequence[Clause], printed: str) -> HornModel:
    """A relation that it leaves out is taken to be true."""
    terms, defined = Terms(), {}
    for reply in parse(printed):
        for part in reply.items if isinstance(reply, Group) and head(reply) != "define-fun" else [reply]:
            if head(part) == "define-fun":
                meaning = define(terms, part)
                defined[name(items(part, "a definition")[1])] = meaning
    if not defined and relations(clauses):
        raise Unknown("it printed no solution; Golem needs --print-witness for that, and Eldarica -ssol")
    meanings = {}
    for relation, symbol in horn_names(clauses).items():
        parameters, body = defined.get(symbol, (relation.parameters, TRUE))
        if [x.sort for x in parameters] != [x.sort for x in relation.parameters] or not isinstance(body, Formula):
            raise Unknown(f"its definition of {relation.name} has the wrong sorts")
        plain = terms.plain(body, lambda bound, formula: eliminate(prover, bound, formula, False), 0)
        meanings[relation] = renaming(parameters, relation.parameters)(plain)
    return HornModel(meanings)
