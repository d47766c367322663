"""Text inside XML."""

from __future__ import annotations

from html import escape

from games.text.names import printable


def content(text: str) -> str:
    """Fit for an element or an attribute."""
    return escape(printable(text))
