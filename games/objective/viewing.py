"""An objective as a solver views it: monitors in memory, and a Boolean combination of simple conditions on them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop, Window
from games.objective.memory import Memory, Obligation, View
from games.objective.monitors import Cells, follow
from games.objective.obligations import tail
from games.objective.past import without_past
from games.objective.requirements import Requirement, objective
from theories import build
from theories.syntax import Formula, Var
from theories.walk import postorder

_FEW = 3
"""Up to so many components that are decided once and for all stay in the automaton, where they scope predicates."""


class Viewed(NamedTuple):
    objective: Ltl
    memory: tuple[Memory, ...]
    view: View


def map_components(formula: Ltl, image: Callable[[Ltl, bool], Ltl], positive: bool = True) -> Ltl:
    """Replace each component, as `View` defines them. `image` is told whether it stands under an even number of `!`."""
    match formula:
        case Prop():
            return formula
        case Op(operator="!" | "&" | "|" as operator, operands=operands):
            return ltl.apply(operator, *(map_components(x, image, positive != (operator == "!")) for x in operands))
        case Op(operator="G", operands=(Op(operator="&", operands=operands),)):
            return ltl.conj(map_components(ltl.always(x), image, positive) for x in operands)
    return image(formula, positive)


def components(formula: Ltl) -> list[tuple[Ltl, bool]]:
    found: dict[tuple[Ltl, bool], None] = {}
    map_components(formula, lambda component, positive: found.setdefault((component, positive)) or component)
    return list(found)


def invariant(formula: Ltl) -> Formula | None:
    """`p`, if the formula is `G p`."""
    match formula:
        case Op(operator="G", operands=(Prop() as body,)):
            return body.formula
    return None


def merged(formula: Ltl) -> Ltl:
    """An equivalent formula in which each conjunction has at most one `G p`."""
    if not (isinstance(formula, Op) and formula.operator in "!&|"):
        return formula
    operands = [merged(operand) for operand in formula.operands]
    if formula.operator == "&":
        invariants = build.conj(body for x in operands if (body := invariant(x)))
        operands = [ltl.always(Prop(invariants)), *(x for x in operands if not invariant(x))]
    return ltl.apply(formula.operator, *operands)


def has_window(formula: Ltl) -> bool:
    return any(isinstance(node, Window) for node in postorder(formula, stop=Prop))


def _decided_once(formula: Ltl) -> bool:
    """`F p`, or `X ... X` before `p`, `G p` or `F p`: a short chain of automaton states."""
    rest = formula
    while isinstance(rest, Op) and rest.operator == "X":
        rest = rest.operands[0]
    if isinstance(rest, Op) and rest.operator in "FG" and (rest is not formula or rest.operator == "F"):
        rest = rest.operands[0]
    return isinstance(rest, Prop) or bool(tail(rest))


def _named(requirements: Sequence[Requirement]) -> Iterator[tuple[Ltl, str]]:
    for index, requirement in enumerate(requirements):
        if not requirement.enforced:
            yield from ((component, f"requirement[{index}]") for component, _ in components(requirement.formula))


def view(
    requirements: Sequence[Requirement], state: Sequence[Var], instead: Mapping[tuple[Ltl, bool], Ltl] | None = None
) -> Viewed:
    """The objective, in which some components, each with its polarity, may be replaced by others first.

    A replacement that is not constant must imply the component. Who the view then serves is the caller's business.
    """
    instead = instead or {}
    whole = objective(requirements)
    wanted = dict.fromkeys(
        component for component, positive in components(whole) if (component, positive) not in instead
    )
    names = dict(reversed(list(_named(requirements))))
    few = sum(not tail(component) and _decided_once(component) for component in wanted) <= _FEW
    cells = Cells("")
    images: dict[Ltl, Ltl] = {}
    monitors: dict[Ltl, tuple[Obligation, ...]] = {}
    for component in wanted:
        cells.name = names[component]
        future = without_past(component, cells.defined)
        simple = isinstance(future, Prop) or invariant(future) or tail(future) or (few and _decided_once(future))
        if not simple and (found := follow(future, cells, state)):
            images[component], monitors[component] = found.formula, found.obligations
        else:
            images[component] = ltl.unrolled(future)
    seen = map_components(whole, lambda x, positive: instead[x, positive] if (x, positive) in instead else images[x])
    stronger = tuple((x, other) for (x, _), other in instead.items() if not isinstance(other, Prop))
    read = tuple(component for component in wanted if component not in monitors)
    return Viewed(merged(seen), tuple(cells.memory), View(read, tuple(monitors.items()), stronger))
