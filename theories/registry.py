"""Finding a theory, by name or by the sorts that it has to handle."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from theories.lia import Lia
from theories.lra import Lra
from theories.protocol import Theory
from theories.syntax import Sort

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

ENTRY_POINTS = "infsynth.theories"
_SHIPPED: tuple[Callable[[], Theory], ...] = (Lia, Lra)


class TheoryError(Exception):
    """There is no such theory, it cannot be loaded, or it does not handle the problem's sorts."""


def installed() -> dict[str, Callable[[], Theory]]:
    """Every theory's factory, by name. A plug-in is loaded only when its factory is called."""
    from importlib.metadata import entry_points

    plugged = {point.name: partial(_plugged, point) for point in entry_points(group=ENTRY_POINTS)}
    return plugged | {factory().name: factory for factory in _SHIPPED}


def _plugged(point: EntryPoint) -> Theory:
    try:
        theory: Theory = point.load()()
    except Exception as error:
        raise TheoryError(f"theory '{point.name}' cannot be loaded: {error}") from error
    return theory


def theory_for(sorts: Iterable[Sort], name: str | None = None) -> Theory:
    """The named theory, else the first shipped one that handles the sorts."""
    numeric = set(sorts) - {Sort.BOOL}
    if name is None:
        return next(theory for theory in (factory() for factory in _SHIPPED) if numeric <= theory.sorts)
    factories = installed()
    if name not in factories:
        raise TheoryError(f"no theory '{name}' is installed; choose from {', '.join(sorted(factories))}")
    theory = factories[name]()
    if missing := numeric - theory.sorts:
        raise TheoryError(f"theory '{name}' does not handle {', '.join(sorted(sort.value for sort in missing))}")
    return theory
