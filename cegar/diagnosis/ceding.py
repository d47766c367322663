"""Honesty as an ordinary game.

In any step the environment may *cede* the choice of the inputs to the controller. If it cedes for ever, the controller
has to meet the assumptions itself. A winner thus always knows inputs by which the environment can still meet them, and
plays on the real arena by taking a step as ceded whenever the real inputs are those. This is the reduction of obliging
games (Chatterjee, Horn, Löding, CONCUR 2010), with the assumptions as the weak objective.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cegar.diagnosis.closing import Unfolded, assigned, first, remembering
from cegar.diagnosis.premise import Premise
from games.objective import ltl
from games.objective.ltl import Prop
from games.objective.requirements import Requirement
from games.problem import Problem, at
from games.reductions.lifting import Reduction, map_rings, rewrite_observations
from games.strategy import Choice, Memory, Ring, Strategy
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Var
from theories.walk import Substitution

_CEDED = Flag(Var("[ceded]", Sort.BOOL))


def honest_game(problem: Problem, premises: Sequence[Premise], live: Sequence[int] | None = None) -> Reduction:
    """A game that the controller wins by being honest about each premise, besides meeting the problem's objective.

    Only a controller can be lifted. If there is one premise, an honest controller exists only if this game has one.
    With `live`, the liveness of other assumptions does not count.
    """
    ceding = any(premise.needs_help for premise in premises)
    block = 1 + max((x.block for x in problem.requirements), default=0)
    cells: list[Memory] = []
    extra: list[Requirement] = []
    for own, premise in enumerate(premises, block + 1):
        if premise.autonomous and not premise.hopeless:
            extra.append(Requirement("assumption", ltl.always(Prop(_CEDED)), block=own))
            extra += [Requirement("guarantee", problem.requirements[i].formula, block=own) for i in premise.ongoing]
            continue
        intact = Flag(Var(f"intact[{premise.indices[0]}]", Sort.BOOL))
        alive = build.conj((intact, build.neg(premise.doomed if premise.lasting else premise.avoided)))
        cells += [*premise.arena.cells, Memory(intact.var, TRUE, build.conj((alive, premise.unbroken)))]
        owed = build.conj((alive, build.disj((premise.keepable, _CEDED if ceding else FALSE))))
        kept = ltl.conj((Prop(premise.unbroken), ltl.next_step(Prop(build.neg(premise.avoided)))))
        keeps = ltl.always(ltl.implies(Prop(owed), kept))
        extra.append(Requirement("guarantee", ltl.BOTTOM if premise.hopeless else keeps, block=block))
        lively = [i for i, x in premise.watches.items() if x.duties and (live is None or i in live)]
        if ceding and lively:
            extra.append(Requirement("assumption", ltl.eventually(ltl.always(Prop(_CEDED))), block=own))
            extra.append(Requirement("assumption", ltl.always(Prop(intact)), block=own))
            extra += [Requirement("guarantee", problem.requirements[i].formula, block=own) for i in lively]
    ceded = _ceding(problem) if ceding else Reduction(problem, lambda strategy: strategy)
    watching = remembering(ceded.problem, cells)
    game = replace(watching.problem, name=f"{problem.name} (honesty)", requirements=(*problem.requirements, *extra))
    return Reduction(game, lambda strategy: ceded.lift(watching.lift(strategy)))


def _offer(var: Var) -> Var:
    return Var(f"[offered {var.name}]", var.sort)


def _ceding(problem: Problem) -> Reduction:
    """The inputs are the controller's to set. Unless the step is ceded, it has to set them as they are offered."""
    offered = Substitution({var: build.expr(_offer(var)) for var in problem.inputs})
    obeys = build.disj((_CEDED, build.equalities((var, build.expr(_offer(var))) for var in problem.inputs)))
    game = replace(
        problem,
        inputs=(_CEDED.var, *map(_offer, problem.inputs)),
        outputs=(*problem.inputs, *problem.outputs),
        locations=tuple(replace(x, playable=build.disj((_CEDED, offered(x.playable)))) for x in problem.locations),
        transitions=tuple(
            replace(t, guard=build.conj((obeys, problem.location[t.source].playable, t.guard)))
            for t in problem.transitions
        ),
    )
    return Reduction(game, lambda strategy: _on_real_inputs(problem, strategy))


def _on_real_inputs(problem: Problem, strategy: Strategy) -> Strategy:
    blank: dict[Var, Expr] = {_offer(var): build.literal(var.default) for var in problem.inputs}
    real: dict[Var, Expr] = {_offer(var): build.expr(var) for var in problem.inputs}
    if_ceded, if_not = Substitution(blank | {_CEDED.var: TRUE}), Substitution(real | {_CEDED.var: FALSE})

    def wished(ring: Ring) -> Formula:
        """The real inputs are those that the ring would pick."""
        picks = ((x.guard, build.equalities((var, assigned(x)[var]) for var in problem.inputs)) for x in ring.choices)
        return if_ceded(first(picks))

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
