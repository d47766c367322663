"""A TLSF file in the basic format, as it is written."""

from __future__ import annotations

import re
import shlex
from dataclasses import dataclass, field

from frontends import operators
from frontends.parsing.precedence import Grammar, Syntax, expression
from frontends.parsing.scanner import Scanner, tokens
from frontends.source import InputError, Source, quoted

MAX_SIGNALS = 100_000
SECTIONS = {
    "INITIALLY": "INITIALLY",
    "PRESET": "PRESET",
    "REQUIRE": "REQUIRE",
    "REQUIREMENTS": "REQUIRE",
    "ASSERT": "ASSERT",
    "INVARIANTS": "ASSERT",
    "ASSUME": "ASSUME",
    "ASSUMPTIONS": "ASSUME",
    "GUARANTEE": "GUARANTEE",
    "GUARANTEES": "GUARANTEE",
}
"""By each of its spellings."""
_NAME = re.compile(r"[A-Za-z_@][A-Za-z0-9_@']*")
_STRING = re.compile(r'"(?:[^"\\]|\\[\s\S])*+"')
_TOKENS = tokens(rf"{_NAME.pattern}|[0-9]+|&&|\|\||<->|->")
_WORDS = {"NOT": "!", "AND": "&", "OR": "|", "IMPLIES": "->", "EQUIV": "<->"}
_RESERVED = frozenset({"true", "false", *"XFGUWR", *_WORDS})
_FULL_FORMAT = frozenset({"GLOBAL", "SIZEOF", "SIZE", "MIN", "MAX", "SUM", "PROD", "FORALL", "EXISTS"})


@dataclass
class File:
    moore: int | None = None
    """Where the semantics says so."""
    strict: bool = False
    inputs: dict[str, int] = field(default_factory=dict)
    outputs: dict[str, int] = field(default_factory=dict)
    """Where each signal is declared. Those of a bus are called `name[0]`, `name[1]`, and so on."""
    formulas: list[tuple[str, Syntax]] = field(default_factory=list)
    """Each with its section."""


def parse(source: Source) -> File:
    scanner, file = Scanner(source, _blank_comments(source), _TOKENS), File()
    scanner.expect("INFO")
    _info(scanner, file)
    if scanner.word == "GLOBAL":
        raise _parametric(scanner)
    scanner.expect("MAIN")
    scanner.expect("{")
    while (section := scanner.expect("INPUTS", "OUTPUTS", *SECTIONS, "}").text) != "}":
        scanner.expect("{")
        declared = file.inputs | file.outputs
        while not scanner.accept("}"):
            if scanner.accept(";"):
                continue
            if section in SECTIONS:
                file.formulas.append((SECTIONS[section], expression(scanner, _GRAMMAR, declared)))
            else:
                _declare(scanner, file, file.inputs if section == "INPUTS" else file.outputs)
            if scanner.word not in (";", "}"):
                raise scanner.unexpected((";", "}"), *(["an operator"] if section in SECTIONS else []))
    scanner.expect("")
    return file


def _blank_comments(source: Source) -> str:
    """Comments in `/* */` nest, and none begins inside a string."""
    text, pieces, done = source.text, [], 0
    opening, inside = re.compile(rf"{_STRING.pattern}|//[^\n]*|/\*"), re.compile(r"/\*|\*/")
    while found := opening.search(text, done):
        start, end = found.span()
        depth = int(found[0] == "/*")
        while depth:
            if not (mark := inside.search(text, end)):
                raise source.error(start, "this comment is never closed")
            depth, end = depth + (1 if mark[0] == "/*" else -1), mark.end()
        pieces += [text[done:start], found[0] if found[0][0] == '"' else " " * (end - start)]
        done = end
    return "".join([*pieces, text[done:]])


def _parametric(scanner: Scanner) -> InputError:
    name = "FILE" if scanner.source.name.startswith("<") else shlex.quote(scanner.source.name)
    advice = f"expand it first: syfco -f basic {name} > basic.tlsf"
    return scanner.source.error(
        scanner.at, f"this needs the full format of TLSF, but only the basic one is read; {advice}"
    )


def _info(scanner: Scanner, file: File) -> None:
    source, seen, target = scanner.source, set(), None
    scanner.expect("{")
    while (key := scanner.expect("TITLE", "DESCRIPTION", "SEMANTICS", "TARGET", "TAGS", "}")).text != "}":
        if key.text in seen:
            raise source.error(key.offset, f"{key.text} is given twice")
        seen.add(key.text)
        scanner.expect(":")
        if key.text == "SEMANTICS":
            _semantics(scanner, file)
        elif key.text == "TARGET":
            target = scanner.expect("Mealy", "Moore")
        elif key.text != "TAGS":
            scanner.take(_STRING, "a text in double quotes")
        else:
            while scanner.word == '"' or (
                _NAME.fullmatch(scanner.word) and scanner.word_after(scanner.at + len(scanner.word)) != ":"
            ):
                scanner.take(_STRING if scanner.word == '"' else _NAME, "a tag")
                scanner.accept(",")
    if "SEMANTICS" not in seen:
        raise source.error(key.offset, "INFO must give the SEMANTICS: Mealy or Moore")
    if target and target.text == "Moore" and file.moore is None:
        source.warn(target.offset, "the controller is a Mealy machine; delay its outputs by a step for a Moore machine")


def _semantics(scanner: Scanner, file: File) -> None:
    words = [scanner.expect("Mealy", "Moore", "Strict", "Finite")]
    while scanner.accept(","):
        words.append(scanner.expect("Mealy", "Moore", "Strict", "Finite"))
    given = {word.text: word.offset for word in words}
    if "Finite" in given:
        raise scanner.source.error(given["Finite"], "finite semantics (LTLf) is not supported")
    if ("Mealy" in given) == ("Moore" in given):
        raise scanner.source.error(words[0].offset, "the semantics must be either Mealy or Moore")
    file.moore, file.strict = given.get("Moore"), "Strict" in given


def _name(scanner: Scanner, what: str) -> tuple[str, int | None]:
    """A name, and the number in brackets after it."""
    name = scanner.word
    ranging = name in ("&&", "||", "AND", "OR") and scanner.word_after(scanner.at + len(name)) == "["
    if name in _FULL_FORMAT or ranging:
        raise _parametric(scanner)
    if name in _RESERVED or not _NAME.match(name):
        raise scanner.unexpected((), what)
    scanner.advance()
    if scanner.word != "[":
        return name, None
    scanner.advance()
    if not (scanner.word.isascii() and scanner.word.isdigit()):
        raise _parametric(scanner) if _NAME.match(scanner.word) else scanner.unexpected((), "a number")
    number = int(operators.number(scanner.source, scanner.at, scanner.word).constant)
    scanner.advance()
    if scanner.word in ("+", "-", "*", "/", "%"):
        raise _parametric(scanner)
    scanner.expect("]")
    return name, number


def _declare(scanner: Scanner, file: File, signals: dict[str, int]) -> None:
    at = scanner.at
    name, width = _name(scanner, "a signal")
    if len(file.inputs) + len(file.outputs) + (width or 1) > MAX_SIGNALS:
        raise scanner.source.error(at, f"more than {MAX_SIGNALS} signals, which is the limit")
    if any(taken in table for taken in (name, f"{name}[0]") for table in (file.inputs, file.outputs)):
        raise scanner.source.error(at, f"the signal {quoted(name)} is declared twice")
    signals.update(dict.fromkeys([name] if width is None else (f"{name}[{k}]" for k in range(width)), at))


def _leaf(scanner: Scanner) -> Syntax:
    word, at = scanner.word, scanner.at
    if word in ("true", "false") or (word.isascii() and word.isdigit()):
        scanner.advance()
        return Syntax("number" if word.isdigit() else "truth", word, at, scanner.end)
    name, index = _name(scanner, "a formula")
    return Syntax("name", name if index is None else f"{name}[{index}]", at, scanner.end)


_GRAMMAR = Grammar(
    (
        ("left", "T"),
        ("right", "S"),
        ("left", "R"),
        ("right", "U"),
        ("right", "W"),
        ("right", "-> <->"),
        ("left", "|"),
        ("left", "&"),
        ("prefix", "! X F G Y O H"),
    ),
    _leaf,
    {},
    spellings=_WORDS,
)
