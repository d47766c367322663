"""Independent parts: controllers that each win their own share of a problem win it together.

A play of the whole, seen through one part's variables, is a play of that part's problem. If it meets a block's
assumptions, it meets the part's share of them, and so its share of the guarantees. These shares cover all guarantees.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from games.parts import together
from games.problem import Location, Problem, Transition, at
from games.strategy import Player, Strategy
from theories import build
from theories.syntax import And, Formula, Node, Var
from theories.walk import variables
from witness.checker.rejected import Rejected, require
from witness.checker.shape import check_shape


def _conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, And) else (formula,)


def _pieces(formula: Ltl) -> list[Ltl]:
    """Formulas whose conjunction it is."""
    if isinstance(formula, Prop):
        return [Prop(conjunct) for conjunct in _conjuncts(formula.formula)]
    if isinstance(formula, Op) and formula.operator in "&G":
        below = [piece for operand in formula.operands for piece in _pieces(operand)]
        return below if formula.operator == "&" else [ltl.always(piece) for piece in below]
    return [formula]


def shares(problem: Problem, strategy: Strategy) -> Iterator[tuple[Problem, Strategy]]:
    """Each part with the problem that it has to win. It must be run to its end, which is where coverage is checked."""
    require(len(problem.locations) == len(problem.transitions) == 1, "only an arena of one transition has parts")
    require(all(x.strategy.winner is Player.CONTROLLER for x in strategy.parts), "a part is not a controller")
    owned = [var for part in strategy.parts for var in part.variables]
    everything = {*problem.state, *problem.outputs}
    require(len(owned) == len(everything) and set(owned) == everything, "the parts do not divide the variables up")
    (location,), (step,) = problem.locations, problem.transitions
    shared = {*problem.inputs, at(location.name).var}
    pieces = [x._replace(formula=piece) for x in problem.requirements if not x.enforced for piece in _pieces(x.formula)]
    guards, guarantees = list(_conjuncts(step.guard)), [x for x in pieces if not x.assumed]

    @cache
    def reads(node: Node) -> frozenset[Var]:
        return frozenset(var.tagged("") if var.tag == "'" else var for var in variables(node)) - shared

    def within(formulas: Iterable[Formula], own: set[Var]) -> Formula:
        return build.conj(formula for formula in formulas if reads(formula) <= own)

    for part in strategy.parts:
        own = set(part.variables)
        updates = {var: value for var, value in step.updates.items() if var in own}
        assumptions = (x for x in pieces if x.assumed and reads(x.formula) <= own)
        share = replace(
            problem,
            outputs=tuple(var for var in problem.outputs if var in own),
            state=tuple(var for var in problem.state if var in own),
            locations=(Location(location.name, playable=within(_conjuncts(location.playable), own)),),
            initial=within(_conjuncts(problem.initial), own),
            transitions=(Transition(step.source, step.target, within(guards, own), updates),),
            requirements=(*assumptions, *(x for x in guarantees if reads(x.formula) <= own)),
        )
        yield share, part.strategy
        guards = [guard for guard in guards if not reads(guard) <= own]
        guarantees = [x for x in guarantees if not reads(x.formula) <= own]
    require(not guards and not guarantees, "a guard or a guarantee ties two parts together")
    try:
        whole = together(problem, strategy.parts)
    except ValueError as error:
        raise Rejected(str(error)) from None
    played = ("winner", "automaton", "nodes", "items", "start", "memory")
    require(all(getattr(strategy, x) == getattr(whole, x) for x in played), "it does not play as its parts do")
    check_shape(problem, strategy)  # One part's memory may not shadow another's variable.
