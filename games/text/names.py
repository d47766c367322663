"""Identifiers that look like the user's names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from theories.syntax import Var

_WORDS = {"<-": "gets", "+": "plus", " -": "minus", "*": "times", "/": "over", "!": "not", "'": "prime"}
_LONGEST = 48


def identifier(name: str) -> str:
    """Letters, digits and underscores, from a letter on: `[x <- x + 1]` becomes `x_gets_x_plus_1`."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        return name
    for symbol, word in _WORDS.items():
        name = name.replace(symbol, f" {word} ")
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = "_".join(re.findall(r"[A-Za-z0-9]+", letters))[:_LONGEST]
    return plain if plain[:1].isalpha() else f"v{plain}"


def printable(text: str) -> str:
    """With `?` for each control character, which XML cannot hold and other formats pass on to terminals."""
    return "".join(character if character.isprintable() else "?" for character in text)


def updated_cell(name: str) -> str | None:
    """The cell, if the name is that of a TSL update such as `[x <- x + 1]`."""
    found = re.fullmatch(r"\[(\S+) <- .*\]", name)
    return found[1] if found else None


class Scope:
    """Hands out identifiers that differ from each other and from the reserved words."""

    def __init__(self, reserved: Callable[[str], object]) -> None:
        self._reserved = reserved
        self._taken: set[str] = set()
        self._suffixes: dict[str, int] = {}

    def accepts(self, name: str) -> bool:
        return identifier(name) == name and name not in self._taken and not self._reserved(name)

    def fresh(self, wish: str) -> str:
        name = stem = identifier(wish)
        if self._reserved(name):
            name = stem = f"{stem}_"
        while not self.accepts(name):
            self._suffixes[stem] = self._suffixes.get(stem, 1) + 1
            name = f"{stem.rstrip('_')}_{self._suffixes[stem]}"
        self._taken.add(name)
        return name

    def declare(self, variables: Iterable[Var], wishes: Mapping[Var, str] | None = None) -> dict[Var, str]:
        """Names that will do as they are come first, so that no escaped name displaces them."""
        ordered = sorted(variables, key=lambda var: (var.tag not in ("", "@"), not self.accepts(var.name)))
        names = {var: f"next_{identifier(var.name)}" if var.tag == "'" else var.name for var in ordered}
        return {var: self.fresh((wishes or {}).get(var, name)) for var, name in names.items()}
