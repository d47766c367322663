"""Which names of a TSL file are inputs and which are cells, and of what sort."""

from __future__ import annotations

from collections.abc import Sequence

from frontends.operators import Real
from frontends.source import Source, did_you_mean, quoted
from frontends.tslmt.header import Header
from frontends.tslmt.phrases import CONNECTIVES, FUNCTIONS, NUMERAL, Phrase
from theories.syntax import Formula, Sort, Var

_LOGICAL = CONNECTIVES | {"and", "or", "not"}
_PREDICATES = {name for name, operator in FUNCTIONS.items() if operator in ("=", "distinct", "<", "<=", ">", ">=")}


def resolve(source: Source, header: Header, body: Sequence[Phrase]) -> tuple[dict[str, Var], dict[str, Var]]:
    """The inputs and the cells, by name. `body` holds every phrase, operands first.

    An updated name is a cell. A file that neither declares nor lists its names has the others as inputs.
    """
    inputs, cells = dict(header.inputs), dict(header.cells)
    known = [*inputs, *cells]
    for update in (phrase for phrase in body if phrase.operator == "<-" and phrase.name not in cells):
        name = quoted(update.name)
        if update.name in inputs:
            if header.typed:
                raise source.error(update.offset, f"{name} is an input, so cannot be updated")
            source.warn(update.offset, f"{name} is listed as an input but is updated, so it is taken as a cell")
            del inputs[update.name]
        elif header.typed or known:
            hint = did_you_mean(update.name, known)
            source.warn(update.offset, f"{name} is updated but not declared, so it is taken as a cell{hint}")
        cells[update.name] = None
    for signal in (phrase for phrase in body if phrase.operator == "signal" and phrase.name not in inputs):
        if signal.name not in (header.cells if header.typed else cells):
            if header.typed or known:
                raise source.undeclared(signal.offset, signal.name, known)
            _warn_if_constant(source, signal)
            inputs[signal.name] = None
    sorts = _sorts({name: sort for name, sort in (inputs | cells).items() if sort}, body, header.typed)

    for name in (*inputs, *cells):
        # Raboniel tells reals by their names.
        sorts.setdefault(name, header.numbers or (Sort.REAL if name[:2] == "r_" and not header.typed else Sort.INT))
    real = next((phrase for phrase in body if isinstance(phrase.value, Real)), None)
    if real and not (header.typed or header.numbers) and Sort.INT in sorts.values() and Sort.REAL not in sorts.values():
        message = "a real constant, but all variables are integers; for reals, open with #LRA or begin names with r_"
        source.warn(real.offset, message)
    return {name: Var(name, sorts[name]) for name in inputs}, {name: Var(name, sorts[name]) for name in cells}


def _warn_if_constant(source: Source, signal: Phrase) -> None:
    name = signal.name.lower()
    if name in ("true", "false") or NUMERAL.fullmatch(name):
        constant = name if name in ("true", "false") else f"{name}()"
        message = f"{quoted(signal.name)} is taken as an input; the constant is written {constant}"
        source.warn(signal.offset, f"{message}. If the input is meant, list it after '//-- Inputs:'")


def _sorts(declared: dict[str, Sort], body: Sequence[Phrase], mixed: bool) -> dict[str, Sort]:
    """The declared sorts, and Boolean for each name used as a formula. If `mixed`, cells may turn out to be real."""
    alike: dict[Phrase | str, list[Phrase | str]] = {}
    boolean: list[Phrase | str] = [name for name, sort in declared.items() if sort is Sort.BOOL]
    real: set[Phrase] = set()
    sorts: dict[str, Sort] = {}
    for phrase in body:
        operator, operands = phrase.operator, phrase.operands
        group: Sequence[Phrase | str] = ()
        if operator in _LOGICAL:
            boolean += phrase, *operands
        elif operator in _PREDICATES or operator == "<-" or isinstance(phrase.value, Formula):
            boolean.append(phrase)
        if operator in ("signal", "<-"):
            group = phrase.name, operands[0] if operands else phrase
        elif operator in ("eq", "neq"):
            group = operands
        elif operator == "ite":
            boolean.append(operands[0])
            group = phrase, *operands[1:]
        for member in group[1:]:
            alike.setdefault(member, []).append(group[0])
            alike.setdefault(group[0], []).append(member)
        fractional = isinstance(phrase.value, Real) or operator == "to_real"
        if mixed and (fractional or declared.get(phrase.name) is Sort.REAL or not real.isdisjoint(operands)):
            real.add(phrase)
            if operator == "<-":
                sorts[phrase.name] = Sort.REAL
    for member in boolean:
        boolean += alike.pop(member, ())
    return sorts | {name: Sort.BOOL for name in boolean if isinstance(name, str)} | declared
