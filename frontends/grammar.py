"""Parsing with lark's LALR parser: cached tables, errors with positions, and trees folded without recursion."""

from __future__ import annotations

import contextlib
import os
import sys
import zlib
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import lark
from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedCharacters, UnexpectedToken

from frontends.source import MAX_NESTING, InputError, Source, did_you_mean, quoted

Syntax: TypeAlias = Tree[Token]

# Only after an operand do more kinds of token fit, and they are then operators.
_MOST_KINDS = 5


def parse(source: Source, grammar: Path, *, text: str | None = None) -> Syntax:
    """The tree of the source under a `.lark` file, from its rule `start`. An absent `[item]` is a `None` child.

    `text` is parsed instead if given; it must keep the source's offsets, as when comments are blanked.
    """
    parser = _parser(grammar)
    text = source.text if text is None else text
    _check_parentheses(source, text)
    try:
        return parser.parse(text)
    except UnexpectedToken as error:
        token = error.token
        expected = error.accepts or error.expected
        if token.type == "$END":
            raise _unexpected(source, parser, len(text), "", expected) from None
        raise _unexpected(source, parser, offset(token), token, expected) from None
    except UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        raise _unexpected(source, parser, at, text[at], ()) from None


def offset(node: Syntax | Token) -> int:
    """Where the first token kept in the node starts."""
    pending: list[Any] = [node]
    while pending:
        current = pending.pop()
        if isinstance(current, Token):
            return current.start_pos or 0
        if isinstance(current, Tree):
            pending.extend(reversed(current.children))
    return 0


def span(node: Syntax | Token) -> tuple[int, int]:
    """Where the node starts and ends, with the parentheses around it."""
    if isinstance(node, Token):
        return node.start_pos or 0, node.end_pos or 0
    meta = node.meta
    return getattr(meta, "container_start_pos", meta.start_pos), getattr(meta, "container_end_pos", meta.end_pos)


def fold(source: Source, root: Syntax | Token, visit: Callable[[Syntax, list[Any]], Any]) -> Any:
    """Visit each subtree with the results of its children, left to right. Tokens are their own results."""
    if not isinstance(root, Tree):
        return root
    stack: list[tuple[Syntax, list[Any]]] = [(root, [])]
    while True:
        tree, results = stack[-1]
        if len(results) == len(tree.children):
            stack.pop()
            result = visit(tree, results)
            if not stack:
                return result
            stack[-1][1].append(result)
        elif isinstance(child := tree.children[len(results)], Tree):
            stack.append((child, []))
            if len(stack) > MAX_NESTING:
                source.check_nesting(offset(child), len(stack))
        else:
            results.append(child)


def _check_parentheses(source: Source, text: str) -> None:
    """Refuse excessive nesting before the parser spends time on it."""
    if text.count("(") > MAX_NESTING:
        depth = 0
        for at, character in enumerate(text):
            if character == "(":
                depth += 1
                source.check_nesting(at, depth)
            elif character == ")" and depth:
                depth -= 1


def _unexpected(source: Source, parser: Lark, at: int, found: str, expected: Iterable[str]) -> InputError:
    if source.text.startswith("/*", at):
        return source.error(at, "this comment is never closed")
    patterns = {terminal.name: terminal.pattern for terminal in parser.terminals}
    words = sorted(patterns[name].value for name in expected if name in patterns and patterns[name].type == "str")
    kinds = sorted(name for name in expected if name not in patterns or patterns[name].type != "str")
    if len(kinds) > _MOST_KINDS:
        words, kinds = [word for word in words if word in ")]}"], ["an operator"]
    choices = [f"'{word}'" for word in words]
    choices += [
        "the end of the file" if name == "$END" else name.strip("_").lower().replace("_", " ") for name in kinds
    ]
    message = f"unexpected {quoted(found) if found else 'end of the file'}"
    if 0 < len(choices) <= 12:
        message += f"; expected {', '.join(choices[:-1])}{' or ' * (len(choices) > 1)}{choices[-1]}"
    if found[:1].isalpha() and len(found) > 2:
        message += did_you_mean(found, words)
    return source.error(at, message)


@cache
def _parser(grammar: Path) -> Lark:
    """The grammar's parser, from tables saved by an earlier run where there are any."""
    text = grammar.read_text(encoding="utf-8")
    name = f"{grammar.stem}.{sys.implementation.cache_tag}.spans-{lark.__version__}-{zlib.crc32(text.encode()):08x}"
    # The tables are pickles, so they live only beside the code or, where that is read-only, in the user's own cache.
    places = [grammar.parent / "__pycache__" / name]
    if os.path.isabs(home := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")):
        places.append(Path(home, "infsynth", name))
    for place in places:
        # A missing or damaged file can fail in any way, and is then just built again.
        with contextlib.suppress(Exception), place.open("rb") as stream:
            parser: Lark = Lark.load(stream)
            return parser
    parser = Lark(text, parser="lalr", maybe_placeholders=True, propagate_positions=True)
    for place in places:
        with contextlib.suppress(OSError):
            _save(parser, place)
            break
    return parser


def _save(parser: Lark, place: Path) -> None:
    """Write the tables atomically, or not at all."""
    place.parent.mkdir(parents=True, exist_ok=True)
    partial = place.with_name(f"{place.name}.{os.urandom(6).hex()}")
    try:
        with partial.open("xb") as stream:
            parser.save(stream)
        partial.replace(place)
    finally:
        partial.unlink(missing_ok=True)
