"""Lustre's comments, tokens and reserved words, and the words of the features that are not supported."""

from __future__ import annotations

import re
from collections.abc import Sequence

from frontends.lustre.syntax import Name
from frontends.operators import TYPESET
from frontends.parsing.scanner import Scanner, tokens
from frontends.source import InputError, Source, did_you_mean, quoted

COMMENT = r"--[^\n]*|\(\*[\s\S]*?\*\)|/\*[\s\S]*?\*/"
CONTRACT_ENDS = {"(*@contract": "*)", "/*@contract": "*/", "con": "noc"}
_ANNOTATIONS = ("--%PROPERTY", "--%REALIZABLE", "--%MAIN", "--%IVC")
_NAME = r"[A-Za-z_~][A-Za-z0-9_~]*"
_IS_NAME = re.compile(_NAME).fullmatch
_NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?)(?:[eE][-+]?[0-9]+)?"
_STRING = r'"[^"\n]*"'
_TOKENS = tokens(rf"{_NAME}|{_NUMBER}|{_STRING}|--%[A-Z]+|[(/]\*@contract|\*[)/]|->|=>|<>|<=|>=|:=|::|\.\.")
_SKIPPED = re.compile(
    rf"{_STRING}|[(/]\*@contract\b|(--[%@][A-Za-z]+|[(/]\*\s*@\s*contract\b)"
    r"|(--[^\n]*|\(\*[\s\S]*?\*\)|/\*[\s\S]*?\*/)|([(/]\*)"
)
_RESERVED = frozenset(
    ("node", "function", "returns", "var", "let", "tel", "const", "type", "assert", "if", "then", "else", "pre")
    + ("not", "and", "or", "xor", "div", "mod", "true", "false")
)
_PLAIN = {"!=": "<>", "&": "and", "|": "or", "!": "not", "->": "=>"} | {x: x for x in ("<=", ">=", "-", "*")}
SPELLINGS = {symbol: _PLAIN[plain] for symbol, plain in TYPESET.items() if plain in _PLAIN and symbol not in "→⟶"}
"""Typeset operators. A single arrow could be `->` or `=>`, so it is not guessed."""
UNSUPPORTED = {
    **dict.fromkeys(("when", "current", "merge", "activate", "restart", "condact", "every"), "clocks"),
    **dict.fromkeys(("forall", "exists"), "quantifiers"),
    **dict.fromkeys(("any", "choose"), "nondeterministic choices"),
    **dict.fromkeys(("automaton", "frame", "if"), "blocks of equations"),
    **dict.fromkeys((f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)), "machine integers"),
    "fby": "initialised delays",
    "include": "included files",
    "subtype": "refinement types",
}


def refusal(word: str) -> str:
    return f"{quoted(word)} is not supported: {UNSUPPORTED[word]} are outside the Lustre that is read here"


def _blank_comments(source: Source) -> str:
    def blank(found: re.Match[str]) -> str:
        if found[1] and found[1] not in _ANNOTATIONS:
            hint = did_you_mean(found[1], (*_ANNOTATIONS, *CONTRACT_ENDS))
            raise source.error(found.start(), f"unknown annotation {quoted(found[1])}{hint}")
        if found[3]:
            raise source.error(found.start(), "this comment is never closed")
        return " " * len(found[0]) if found[2] else found[0]

    return _SKIPPED.sub(blank, source.text)


class Tokens(Scanner):
    def __init__(self, source: Source) -> None:
        super().__init__(source, _blank_comments(source), _TOKENS)

    @property
    def at_name(self) -> bool:
        return self.word not in _RESERVED and _IS_NAME(self.word) is not None

    @property
    def operator(self) -> str:
        """The next word, as Lustre spells it."""
        return SPELLINGS.get(self.word, self.word)

    @property
    def following(self) -> str:
        return self.word_after(self.at + len(self.word))

    def name(self) -> Name:
        if not self.at_name:
            raise self.unexpected((), "a name")
        return self.next()

    def next(self) -> Name:
        taken = Name(self.word, self.at)
        self.advance()
        return taken

    def names(self) -> list[Name]:
        found = [self.name()]
        while self.accept(","):
            found.append(self.name())
        return found

    def unexpected(self, words: Sequence[str], *others: str) -> InputError:
        """It blames a feature that is not supported, if this word or the one before it belongs to one."""
        before = re.search(rf"(?<![\w~]){_NAME}\Z", self.text[max(0, self.end - 20) : self.end])
        if self.word in UNSUPPORTED and (self.word != "if" or "tel" in words):
            return self.source.error(self.at, refusal(self.word))
        if before and before[0] in UNSUPPORTED and before[0] != "if":
            return self.source.error(self.end - len(before[0]), refusal(before[0]))
        return super().unexpected(words, *others)
