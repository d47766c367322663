"""Writing bounded and past operators away, for whatever knows only plain LTL."""

from __future__ import annotations

from dataclasses import replace

from games.objective import ltl
from games.objective.ltl import Ltl
from games.objective.monitors import Cells, follow
from games.objective.past import without_past
from games.objective.viewing import has_window, map_components
from games.problem import Problem
from games.reductions.lifting import Reduction
from games.reductions.memory import with_memory
from games.strategy import Obligation, Strategy, View


def plain(problem: Problem) -> Problem:
    """An equivalent problem in plain LTL of the future, with more state variables. Requirements keep their places."""
    return in_plain_ltl(problem).problem


def in_plain_ltl(problem: Problem) -> Reduction:
    """The same, with the way back for strategies whose automaton reads that problem's objective as it is."""
    cells = Cells("")
    images: dict[Ltl, Ltl] = {}
    monitors: dict[Ltl, tuple[Obligation, ...]] = {}

    def image(component: Ltl, _: bool) -> Ltl:
        if component not in images:
            future = without_past(component, cells.defined)
            found = follow(future, cells, ()) if has_window(future) else None
            images[component] = found.formula if found else ltl.unrolled(future)
            monitors.update({component: found.obligations} if found else {})
        return images[component]

    requirements = []
    for index, requirement in enumerate(problem.requirements):
        cells.name = f"requirement[{index}]"
        requirements.append(requirement._replace(formula=map_components(requirement.formula, image)))
    if all(component is new for component, new in images.items()):
        return Reduction(problem, lambda strategy: strategy)
    extended = with_memory(replace(problem, requirements=tuple(requirements)), cells.memory)
    view = View(tuple(component for component in images if component not in monitors), tuple(monitors.items()))

    def lift(strategy: Strategy) -> Strategy:
        return replace(extended.lift(strategy), view=view)

    return Reduction(extended.problem, lift)
