"""Text inside XML."""

from __future__ import annotations

from html import escape


def content(text: str) -> str:
    """Fit for an element or an attribute. XML has no way to hold most control characters, so they become `?`."""
    return escape("".join(character if character.isprintable() else "?" for character in text))
