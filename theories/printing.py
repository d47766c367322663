"""Terms, formulas and values as text for people. Shared nodes are written out, so keep it to small ones."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from theories.syntax import Node, Value


def show(root: Node) -> str:
    return repr(root)


def show_value(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    # Decimal prints integers of any length, which `str` refuses to.
    return f"{Decimal(value.numerator)}" + ("" if value.denominator == 1 else f"/{Decimal(value.denominator)}")


def show_values(values: Mapping[Any, Value]) -> str:
    """As `x = 1, p = true`, by variable or by name."""
    return ", ".join(f"{name} = {show_value(value)}" for name, value in values.items())
