"""Tokens, read one at a time, so that a reader can say what kind it expects next."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from frontends.sexpr import Symbol
from frontends.source import InputError, Source, did_you_mean, quoted

NUMBER = r"[0-9]+(?:\.[0-9]+)?"
PRIMES = ("'", "\u2019", "\u2032")
_ADVICE = {"and": "write &&", "or": "write ||", "implies": "write ->", "until": "write U"}


def tokens(pattern: str) -> re.Pattern[str]:
    """The pattern for a `Scanner`. Any character that begins no longer token is a token by itself."""
    return re.compile(rf"\s*+({pattern}|\S|\Z)")


def blank_comments(source: Source) -> str:
    """The text with blanks for its `//` and `/* */` comments, so that offsets stay the same."""

    def blank(comment: re.Match[str]) -> str:
        if comment[1] == "":
            raise source.error(comment.start(), "this comment is never closed")
        return " " * len(comment[0])

    return re.sub(r"//[^\n]*|/\*[\s\S]*?(\*/|\Z)", blank, source.text)


class Scanner:
    """`word` is the next token, which starts at `at`, and is empty at the end. The last one taken stopped at `end`."""

    word: str
    at: int
    end: int

    def __init__(self, source: Source, text: str, pattern: re.Pattern[str], advice: Mapping[str, str] = {}) -> None:
        """The text is the source's, with whatever is to be skipped blanked.

        `advice` says what to write instead of a token that is an operator in other languages.
        """
        self.source, self.text = source, text
        self._advice = {**_ADVICE, **advice}
        self.match: Callable[[str, int], re.Match[str] | None] = pattern.match
        self.seek(0)

    def seek(self, offset: int) -> None:
        found = self.match(self.text, offset)
        assert found
        self.word, self.at, self.end = found[1], found.start(1), offset

    def advance(self) -> None:
        """As `seek`, which it does not call: most of the time of parsing is spent here."""
        self.end = self.at + len(self.word)
        found = self.match(self.text, self.end)
        assert found
        self.word, self.at = found[1], found.start(1)

    def word_after(self, offset: int) -> str:
        at, end = self.at, self.end
        self.seek(offset)
        word = self.word
        self.seek(at)
        self.end = end
        return word

    def accept(self, *words: str) -> Symbol | None:
        """Take the next token if it is one of these."""
        if self.word not in words:
            return None
        symbol = Symbol(self.word, self.at)
        self.advance()
        return symbol

    def expect(self, *words: str) -> Symbol:
        if symbol := self.accept(*words):
            return symbol
        raise self.unexpected(words)

    def take(self, pattern: re.Pattern[str], what: str) -> Symbol:
        """Take a token of another pattern. `what` says what belongs there, as in "a name"."""
        if not (found := pattern.match(self.text, self.at)):
            raise self.unexpected((), what)
        self.seek(found.end())
        return Symbol(found[0], found.start())

    def unexpected(self, words: Sequence[str], *others: str) -> InputError:
        """The error that the next token is none of the words, nor what the others describe."""
        *choices, last = [*(f"'{word}'" if word else "the end of the file" for word in words), *others]
        found = quoted(self.word) if self.word else "end of the file"
        hint = did_you_mean(self.word, words) if self.word[:1].isalpha() and len(self.word) > 2 else ""
        if "an operator" in others and self.word in self._advice:
            return self.source.error(self.at, f"unexpected {found}; {self._advice[self.word]}")
        expected = f"{', '.join(choices)} or {last}" if choices else last
        return self.source.error(self.at, f"unexpected {found}; expected {expected}{hint}")
