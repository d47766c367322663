"""Honesty as an ordinary game.

In any step the environment may *cede* the choice of the inputs to the controller. If it cedes for ever, the controller
has to meet the assumptions itself. A winner thus always knows inputs by which the environment can still meet them, and
plays on the real arena by taking a step as ceded whenever the real inputs are as good. This is the reduction of
obliging games (Chatterjee, Horn, Löding, CONCUR 2010), with the assumptions as the weak objective.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from cegar.diagnosis.closing import Unfolded, assigned, first
from cegar.diagnosis.premise import Premise
from cegar.diagnosis.questions import guarantees
from cegar.diagnosis.watches import watched
from games.objective import ltl
from games.objective.ltl import Prop
from games.objective.requirements import Requirement
from games.objective.viewing import components
from games.parts import together
from games.problem import Problem, at
from games.reductions.lifting import Reduction, map_rings, rewrite_observations
from games.reductions.memory import with_memory
from games.relations import conjuncts
from games.strategy import Choice, Memory, Node, Part, Ring, Strategy, View
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Var
from theories.walk import Substitution, variables

_CEDED = Flag(Var("[ceded]", Sort.BOOL))


def honest_game(
    problem: Problem, premises: Sequence[Premise], *, ceding: bool = True, live: Sequence[int] | None = None
) -> Reduction:
    """A game that the controller wins by being honest about each premise, besides meeting the problem's objective.

    Only a controller can be lifted. If there is one premise, an honest controller exists only if this game has one.
    Without `ceding` it asks less: to be strict, and to keep what assumptions it can. With `live`, the liveness of other
    assumptions does not count. Requirements keep their places, and the new ones come last.
    """
    ceding &= any(premise.needs_help for premise in premises)
    block = 1 + max((x.block for x in problem.requirements), default=0)
    cells: list[Memory] = []
    extra: list[Requirement] = []
    for own, premise in enumerate(premises, block + 1):
        if premise.hopeless:
            extra.append(Requirement("guarantee", ltl.BOTTOM, block=block))
        elif premise.autonomous and ceding:
            extra.append(Requirement("assumption", ltl.always(Prop(_CEDED)), block=own))
            extra += [Requirement("guarantee", problem.requirements[i].formula, block=own) for i in premise.ongoing]
        elif ceding or premise.breakable:
            intact = Flag(Var(f"intact[{premise.indices[0]}]", Sort.BOOL))
            alive = build.conj((intact, build.neg(premise.doomed if premise.lasting else premise.avoided)))
            cells += [*premise.arena.cells, Memory(intact.var, TRUE, build.conj((alive, premise.unbroken)))]
            owed = build.conj((alive, build.disj((premise.keepable, _CEDED if ceding else FALSE))))
            kept = ltl.conj((Prop(premise.unbroken), ltl.next_step(Prop(build.neg(premise.avoided)))))
            extra.append(Requirement("guarantee", ltl.always(ltl.implies(Prop(owed), kept)), block=block))
            if ceding and (lively := [i for i in premise.lively if live is None or i in live]):
                extra.append(Requirement("assumption", ltl.eventually(ltl.always(Prop(_CEDED))), block=own))
                extra.append(Requirement("assumption", ltl.always(Prop(intact)), block=own))
                extra += [Requirement("guarantee", problem.requirements[i].formula, block=own) for i in lively]
    # The closed loop of a controller that came from such a game has these cells already.
    cells = [cell for cell in cells if cell.var not in problem.state]
    arena = with_memory(_ceding(problem) if ceding else problem, cells).problem
    game = replace(arena, name=f"{problem.name} (honesty)", requirements=(*_strict(problem, premises), *extra))

    def lift_part(owned: Sequence[Var], strategy: Strategy) -> Part:
        inline = Substitution({cell.var.next: cell.update for cell in cells})
        strategy = with_memory(problem, [cell for cell in cells if cell.var in owned]).lift(strategy)
        strategy = replace(rewrite_observations(strategy, inline), view=_view_of(problem, strategy.view))
        if ceding:
            strategy = _on_real_inputs(problem, strategy, [var for var in problem.inputs if var in owned])
        return Part(tuple(var for var in (*problem.state, *problem.outputs) if var in owned), strategy)

    def lift(strategy: Strategy) -> Strategy:
        if strategy.parts:
            # A guarantee over inputs alone falls to the first part, and was met by the one that picked them.
            reads = (set(variables(problem.requirements[index].formula)) for index in guarantees(problem))
            alone = {var for read in reads if read <= set(problem.inputs) for var in read}
            parts = sorted(strategy.parts, key=lambda part: alone.isdisjoint(part.variables))
            return together(problem, [lift_part(*part) for part in parts])
        return lift_part((*game.state, *game.outputs), strategy).strategy

    return Reduction(game, lift)


def _view_of(problem: Problem, view: View | None) -> View | None:
    """Without the components that only the game has."""
    if view is None:
        return None
    own = {component for component, _ in components(problem.objective)}
    pairs = {"monitors": view.monitors, "stronger": view.stronger}
    kept: dict[str, Any] = {field: tuple(x for x in entries if x[0] in own) for field, entries in pairs.items()}
    return view._replace(read=tuple(x for x in view.read if x in own), **kept)


def _strict(problem: Problem, premises: Sequence[Premise]) -> list[Requirement]:
    """Assumptions that no step can break excuse liveness guarantees only. Every honest winner meets this too."""
    requirements = list(problem.requirements)
    for premise in premises:
        lively = [index for index in premise.lively if premise.watches[index].breaks is FALSE]
        if lively and not (premise.autonomous or premise.hopeless):
            fair = ltl.conj(requirements[index].formula for index in lively)
            for index in guarantees(problem):
                if requirements[index].block == premise.block and watched(problem, index).duties:
                    requirements[index] = requirements[index]._replace(
                        formula=ltl.implies(fair, requirements[index].formula)
                    )
            for index in lively:
                requirements[index] = requirements[index]._replace(formula=ltl.TOP)
    return requirements


def _offer(var: Var) -> Var:
    return Var(f"[offered {var.name}]", var.sort)


def _ceding(problem: Problem) -> Problem:
    """The inputs are the controller's to set. Unless the step is ceded, it has to set them as they are offered."""
    offered = Substitution({var: build.expr(_offer(var)) for var in problem.inputs})
    obeys = build.disj((_CEDED, build.equalities((var, build.expr(_offer(var))) for var in problem.inputs)))
    return replace(
        problem,
        inputs=(_CEDED.var, *map(_offer, problem.inputs)),
        outputs=(*problem.inputs, *problem.outputs),
        locations=tuple(replace(x, playable=build.disj((_CEDED, offered(x.playable)))) for x in problem.locations),
        transitions=tuple(
            replace(t, guard=build.conj((obeys, problem.location[t.source].playable, t.guard)))
            for t in problem.transitions
        ),
    )


def _as_good(problem: Problem, strategy: Strategy, node: Node, choice: Choice, picked: Sequence[Var]) -> Formula:
    """With the real inputs, the rest of the choice leads to the same state, memory and colour as with those it picks.

    A controller that waited for the very inputs would be honest too, but only to those who know its password.
    """
    assert choice.transition is not None
    transition, values = problem.transitions[choice.transition], assigned(choice)
    picks = {var: values.pop(var) for var in picked}
    meaning = Substitution(strategy.automaton.meanings())
    edges = (meaning(edge.guard) for edge in strategy.automaton.edges[node.automaton_state])
    effects = (*conjuncts(transition.guard), *transition.updates.values(), *(x.update for x in strategy.memory), *edges)
    updated = Substitution({var.next: value for var, value in transition.updates.items()})
    moved, picking = Substitution(values | problem.flags(node.location)), Substitution(picks)
    real = (moved(updated(effect)) for effect in effects)
    return build.conj(build.same(effect, picking(effect)) for effect in real if picking(effect) is not effect)


def _on_real_inputs(problem: Problem, strategy: Strategy, picked: Sequence[Var]) -> Strategy:
    """The strategy sets the `picked` inputs: all, or none if it is a part that has nothing to do with them."""
    blank: dict[Var, Expr] = {_offer(var): build.literal(var.default) for var in problem.inputs}
    real: dict[Var, Expr] = {_offer(var): build.expr(var) for var in problem.inputs}
    if_ceded, if_not = Substitution(blank | {_CEDED.var: TRUE}), Substitution(real | {_CEDED.var: FALSE})

    @cache
    def wished(ring: Ring) -> Formula:
        """The real inputs are as good as those that the ring would pick."""
        node = strategy.nodes[ring.node]
        return if_ceded(first((x.guard, _as_good(problem, strategy, node, x, picked)) for x in ring.choices))

    def case(choice: Choice, when: Formula, known: Substitution) -> Choice:
        values = tuple((var, known(value)) for var, value in assigned(choice).items() if var not in problem.inputs)
        return Choice(build.conj((when, known(choice.guard))), choice.transition, values)

    def on_real_inputs(_: str, ring: Ring) -> Ring:
        cases = [
            case(x, when, known) for when, known in ((wished(ring), if_ceded), (TRUE, if_not)) for x in ring.choices
        ]
        return ring._replace(choices=tuple(choice for choice in cases if choice.guard is not FALSE))

    unfolded = Unfolded(strategy)
    ceded = build.disj(build.conj((at(name), unfolded.does(name, wished))) for name in problem.location)
    seen = Substitution({var: build.choose(ceded, blank[var], real[var]) for var in real} | {_CEDED.var: ceded})
    nodes = (x._replace(invariant=build.conj((x.invariant, unfolded.modes[x.automaton_state]))) for x in strategy.nodes)
    lifted = replace(map_rings(strategy, on_real_inputs), nodes=tuple(nodes), memory=tuple(unfolded.cells))
    return rewrite_observations(lifted, seen)
