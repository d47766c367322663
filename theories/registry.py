"""Finding a theory, by name or by the sorts that it has to handle."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from theories.lia import Lia
from theories.lra import Lra
from theories.protocol import Theory
from theories.syntax import Sort

ENTRY_POINTS = "infsynth.theories"
_SHIPPED: tuple[Callable[[], Theory], ...] = (Lia, Lra)


class TheoryError(Exception):
    """There is no such theory, or it does not handle the problem's sorts."""


def installed() -> dict[str, Callable[[], Theory]]:
    """Every theory's factory, by name."""
    from importlib.metadata import entry_points

    plugged = {point.name: point.load() for point in entry_points(group=ENTRY_POINTS)}
    return plugged | {factory().name: factory for factory in _SHIPPED}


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
