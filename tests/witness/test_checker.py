"""The checker accepts sound proofs, and rejects each way of breaking one for the right reason."""

from dataclasses import replace
from fractions import Fraction

import grimp
import pytest

from games.objective import ltl
from games.objective.ltl import Prop
from games.objective.requirements import demand
from games.problem import Location, Transition, at
from games.strategy import Automaton, AutomatonEdge, Block, Choice, Colour, Memory, Node, Player, Ring, proposition
from smtbridge import Bridge, Deadline, Unknown
from tests.witness.proofs import (
    HELPER,
    LEVEL,
    LOAD,
    OLD,
    PROOFS,
    PUSH,
    P,
    X,
    drainer,
    edited,
    halver,
    level,
    load,
    old,
    push,
    queue,
    refiller,
    tank,
    x,
)
from theories import build
from theories.build import conj, const, ge, gt, le, lt, neg
from theories.protocol import Rank
from theories.syntax import FALSE, TRUE, Flag, Ite, Sort, Var
from witness.checker import Rejected, check

PUSHING = ((PUSH, TRUE),)
SPARE = Var("spare", Sort.INT, "~")


def draining(guard=TRUE, transition=1, values=PUSHING):
    return edited(drainer(), ring=2, choices=(Choice(guard, transition, values),))


def refilling(*values, guard=TRUE, transition=None):
    return edited(refiller(), ring=0, choices=(Choice(guard, transition, values),))


def ranked(*measures):
    return edited(drainer(), block=1, measures=measures)


def with_edges(strategy, *edges):
    return replace(strategy, automaton=Automaton(strategy.automaton.propositions, (edges,)))


def with_drain_node(*nodes):
    return replace(drainer(), nodes=(drainer().nodes[0], *nodes))


def remembering(var, initial, update):
    return replace(drainer(), memory=(Memory(var, initial, update),))


HIT, MISS = drainer().automaton.edges[0]
COUNT = Var("count", Sort.INT)
BROKEN_CONTROLLERS = {
    "guard too narrow": (draining(guard=gt(x, 1)), "no choice applies, as when x = 1"),
    "guard misses an input": (draining(guard=lt(load, 9)), "no choice applies"),
    "no choices": (edited(drainer(), ring=2, choices=()), "no choice applies"),
    "move idles": (draining(transition=2, values=((PUSH, FALSE),)), "no progress"),
    "output disables the move": (draining(values=((PUSH, FALSE),)), "not a legal move"),
    "move is disabled": (draining(transition=3), "not a legal move"),
    "first choice loses": (
        edited(drainer(), ring=2, choices=(Choice(gt(x, 7), 2, ((PUSH, FALSE),)), Choice(TRUE, 1, PUSHING))),
        "no progress",
    ),
    "rank upside down": (ranked(Rank(-x)), "no progress"),
    "rank unbounded": (ranked(Rank(x - 5)), "no progress"),
    "rank step too long": (ranked(Rank(x, 2)), "no progress"),
    "second rank rises": (ranked(Rank(x), Rank(-x + 9)), "no progress"),
    "no measure": (ranked(), "no progress"),
    "outer rank rises inside": (edited(drainer(), block=0, measures=(Colour(1), Rank(-x + 9))), "no progress"),
    "colour never met": (edited(drainer(), block=0, measures=(Colour(3),)), "no progress"),
    "region too large": (edited(drainer(), ring=1, region=le(x, 1)), "not a legal move"),
    "region too small": (edited(drainer(), ring=2, region=le(x, 100)), "no progress"),
    "start not covered": (edited(drainer(), ring=0, region=gt(x, 0)), "at the start: a state is in no ring"),
    "no rings": (replace(drainer(), items=()), "at the start"),
    "invariant not kept": (with_drain_node(Node("drain", 0, le(x, 0))), "breaks the invariant"),
    "invariant not initial": (
        replace(drainer(), nodes=(Node("fill", 0, FALSE), Node("drain", 0, FALSE))),
        "at the start: the invariant",
    ),
    "edge missing": (with_edges(drainer(), HIT), "no edge"),
    "edge with the loser's colour": (with_edges(drainer(), HIT, MISS._replace(colour=2)), "no progress"),
    "second enabled edge loses": (with_edges(drainer(), HIT, MISS, MISS._replace(colour=2)), "no progress"),
    "edge accepts too much": (with_edges(drainer(), HIT, MISS._replace(colour=1)), "violates the objective"),
    "proposition replaced": (replace(drainer(), automaton=Automaton((TRUE,), ((HIT, MISS),))), "another objective"),
    "edge to nowhere": (with_edges(drainer(), HIT, MISS._replace(target=-1)), "leads nowhere"),
    "edge reads the state": (with_edges(drainer(), HIT, MISS._replace(guard=gt(x, 0))), "may not read 'x'"),
    "edge reads no proposition": (with_edges(drainer(), HIT._replace(guard=proposition(1))), "may not read"),
    "no automaton": (replace(drainer(), automaton=Automaton((), ())), "no state"),
    "rank step zero": (ranked(Rank(x, 0)), "not positive"),
    "rank reads an input": (ranked(Rank(load)), "may not read 'load'"),
    "loser's colour": (ranked(Colour(0)), "not the winner's"),
    "region reads an input": (edited(drainer(), ring=1, region=gt(load, 0)), "may not read 'load'"),
    "guard reads an output": (draining(guard=push), "may not read 'push'"),
    "guard is a term": (draining(guard=x), "not a formula"),
    "number as a flag": (draining(guard=Flag(X)), "ill-sorted"),
    "output unassigned": (draining(values=()), "'push' gets no value"),
    "output assigned twice": (draining(values=(*PUSHING, (PUSH, FALSE))), "'push' may not be assigned"),
    "output defined by itself": (draining(values=((PUSH, neg(push)),)), "may not read 'push'"),
    "input assigned": (draining(values=(*PUSHING, (LOAD, const(-1)))), "'load' may not be assigned"),
    "state assigned": (draining(values=(*PUSHING, (X, x + 1))), "'x' may not be assigned"),
    "updated variable assigned": (draining(values=(*PUSHING, (X.next, x))), "may not be assigned"),
    "helper assigned twice": (draining(values=((SPARE, x), (SPARE, x + 1), *PUSHING)), "may not be assigned"),
    "helper read too early": (draining(values=((PUSH, gt(build.term(SPARE), 0)), (SPARE, x))), "may not read"),
    "helper with two sorts": (draining(values=((SPARE, x), (Var("spare", Sort.BOOL, "~"), TRUE))), "two sorts"),
    "fraction for an integer": (draining(values=((SPARE, x + Fraction(1, 2)), *PUSHING)), "need not be an integer"),
    "conditional lies": (
        draining(values=((SPARE, build.term(Ite(gt(x, 0), const(Fraction(1, 2)), x, True))), *PUSHING)),
        "ill-sorted",
    ),
    "transition from elsewhere": (draining(transition=0), "does not leave"),
    "transition counted from the end": (draining(transition=-3), "does not leave"),
    "no transition": (draining(transition=None), "does not leave"),
    "no such node": (edited(drainer(), ring=2, node=-1), "no such node"),
    "node twice": (with_drain_node(Node("drain", 0, TRUE), Node("drain", 0, FALSE)), "listed twice"),
    "no such location": (with_drain_node(Node("leak", 0, TRUE)), "no location 'leak'"),
    "no such state": (with_drain_node(Node("drain", 1, TRUE)), "no such automaton state"),
    "start values picked": (replace(drainer(), start={X: 0}), "may not pick"),
    "memory shadows state": (remembering(X, const(1), x), "shadows"),
    "memory shadows the checker": (remembering(Var("legal", Sort.BOOL, "#"), FALSE, FALSE), "shadows"),
    "memory starts with a fraction": (remembering(COUNT, const(Fraction(1, 2)), x), "need not be an integer"),
    "memory defined by itself": (remembering(COUNT, build.term(COUNT) + 1, x), "may not read"),
    "memory steps to a fraction": (remembering(COUNT, x, x / 2), "need not be an integer"),
}
BROKEN_COUNTERSTRATEGIES = {
    "input too weak": (refilling((LOAD, const(0))), "no progress"),
    "input not playable": (refilling((LOAD, const(-1))), "not a legal move"),
    "input not an integer": (refilling((LOAD, const(Fraction(3, 2)))), "need not be an integer"),
    "input unassigned": (refilling(), "'load' gets no value"),
    "guard too narrow": (refilling((LOAD, const(1)), guard=gt(x, 1)), "no choice applies"),
    "guard reads an input": (refilling((LOAD, const(1)), guard=gt(load, 0)), "may not read 'load'"),
    "output assigned": (refilling((LOAD, const(0)), (PUSH, FALSE)), "'push' may not be assigned"),
    "transition picked": (refilling((LOAD, const(0)), transition=2), "may not pick"),
    "region too large": (edited(refiller(), ring=0, region=TRUE), "no progress"),
    "edge rejects too much": (with_edges(refiller(), HIT._replace(colour=0), MISS), "satisfies the objective"),
    "edge missing": (with_edges(refiller(), MISS), "no edge"),
    "start not initial": (replace(refiller(), start={X: 1}), "not initial"),
    "start ill-sorted": (replace(refiller(), start={X: False}), "not of sort int"),
    "start missing": (replace(refiller(), start=None), "start values"),
    "start incomplete": (replace(refiller(), start={}), "start values"),
    "start not covered": (edited(refiller(), ring=1, region=gt(x, 0)), "at the start"),
}


@pytest.mark.parametrize("backend", ["z3", "cvc5"])
@pytest.mark.parametrize("name", PROOFS)
def test_accepts_a_sound_proof(name, backend):
    bridge = Bridge(backend)
    check(*PROOFS[name], bridge)
    assert bridge.counts["check"][backend] > 0


@pytest.mark.parametrize("name", BROKEN_CONTROLLERS)
def test_rejects_a_broken_controller(name):
    strategy, reason = BROKEN_CONTROLLERS[name]
    with pytest.raises(Rejected, match=reason):
        check(queue(), strategy, Bridge())


@pytest.mark.parametrize("name", BROKEN_COUNTERSTRATEGIES)
def test_rejects_a_broken_counterstrategy(name):
    strategy, reason = BROKEN_COUNTERSTRATEGIES[name]
    with pytest.raises(Rejected, match=reason):
        check(queue(refill=True), strategy, Bridge())


@pytest.mark.parametrize(("problem", "strategy"), [(queue(refill=True), drainer()), (queue(), refiller())])
def test_rejects_a_proof_for_the_problem_with_the_opposite_verdict(problem, strategy):
    with pytest.raises(Rejected, match="no progress"):
        check(problem, strategy, Bridge())


@pytest.mark.parametrize("name", PROOFS)
def test_rejects_a_proof_for_the_negated_objective(name):
    problem, strategy = PROOFS[name]
    with pytest.raises(Rejected, match="the objective"):
        check(replace(problem, requirements=demand(ltl.neg(problem.objective))), strategy, Bridge())


@pytest.mark.parametrize("step", [1, Fraction(1, 10**9)])
def test_no_rank_proves_a_zeno_game(step):
    with pytest.raises(Rejected, match="no progress"):
        check(tank(goal=0), halver(goal=0, step=step), Bridge())


def test_memory_is_updated_as_declared():
    stale = replace(halver(), memory=(Memory(OLD, level, old),))
    with pytest.raises(Rejected, match="invariant"):
        check(tank(), stale, Bridge())


def test_a_free_next_value_must_be_assigned_and_legal():
    for values, reason in [(((HELPER, level),), "gets no value"), (((LEVEL.next, const(0)),), "not a legal move")]:
        with pytest.raises(Rejected, match=reason):
            check(tank(), edited(halver(), ring=1, choices=(Choice(TRUE, 0, values),)), Bridge())


def test_the_environment_answers_every_free_next_value():
    stay = (Block((Colour(0),), (Ring(0, gt(level, Fraction(1, 3)), (Choice(TRUE, None, ()),)),)),)
    nodes = (Node("run", 0, TRUE),)
    hopeful = replace(halver(), winner=Player.ENVIRONMENT, nodes=nodes, items=stay, start={LEVEL: 9}, memory=())
    with pytest.raises(Rejected, match="no progress"):
        check(tank(), hopeful, Bridge())


def test_the_domain_is_not_trusted():
    problem = queue()
    fill, drain = problem.locations
    with pytest.raises(Rejected, match="no choice applies"):
        check(replace(problem, locations=(fill, replace(drain, domain=gt(x, 1)))), draining(guard=gt(x, 1)), Bridge())


def test_an_update_that_cannot_be_carried_out_proves_nothing():
    first, *others = queue().transitions
    impossible = replace(first, updates={X: const(Fraction(1, 2))})
    with pytest.raises(Rejected, match="update of 'x' need not be an integer"):
        check(replace(queue(), transitions=(impossible, *others)), drainer(), Bridge())


def test_a_step_to_an_unlisted_node_makes_no_progress():
    problem = queue(refill=True)
    escape = Transition("drain", "out", TRUE, {X: x}), Transition("out", "fill", TRUE, {X: x})
    leaky = replace(problem, locations=(*problem.locations, Location("out")), transitions=problem.transitions + escape)
    with pytest.raises(Rejected, match="no progress"):
        check(leaky, refiller(), Bridge())


def test_a_rank_reads_the_flags_of_both_ends_of_a_step():
    first, second, inner = drainer().items[0].items
    by_location = Block((Rank(build.ite(at("drain"), const(0), const(-1))),), (second, inner))
    check(queue(), edited(drainer(), block=0, items=(first, by_location)), Bridge())
    upside_down = by_location._replace(measures=(Rank(build.ite(at("drain"), const(0), const(1))),))
    check(queue(), edited(drainer(), block=0, items=(first, upside_down)), Bridge())  # The step lands before it.
    with pytest.raises(Rejected, match="no progress"):
        check(queue(), edited(drainer(), block=0, items=(upside_down, first)), Bridge())


def test_propositions_are_matched_by_meaning():
    rewritten = Prop(conj((le(level, Fraction(1, 3)), lt(level, 5))))
    check(replace(tank(), requirements=demand(ltl.always(ltl.eventually(rewritten)))), halver(), Bridge())
    opposite = Automaton((gt(level * 3, 1),), ((AutomatonEdge(neg(P), 0, 1), AutomatonEdge(P, 0, 0)),))
    check(tank(), replace(halver(), automaton=opposite), Bridge())
    with pytest.raises(Rejected, match="another objective"):
        check(tank(goal=0), halver(), Bridge())


def test_a_proposition_that_no_edge_reads_is_matched_by_meaning_too():
    never = conj((gt(x, 2), lt(x, 1)))
    blind = replace(refiller(), automaton=Automaton((never,), ((AutomatonEdge(TRUE, 0, 0),),)))
    check(replace(queue(refill=True), requirements=demand(ltl.always(Prop(never)))), blind, Bridge())


def test_an_unread_condition_may_lie_between_two_that_are_read():
    """No step has `x > 9` without `x > 0`, although the automaton has an edge for that."""
    large, empty = proposition(0), proposition(1)
    edges = (
        AutomatonEdge(conj((empty, large)), 0, 1),
        AutomatonEdge(conj((empty, neg(large))), 0, 1),
        AutomatonEdge(neg(empty), 0, 0),
    )
    nodes = Node("fill", 0, le(x, 0)), drainer().nodes[1]
    strategy = replace(drainer(), automaton=Automaton((gt(x, 9), le(x, 0)), (edges,)), nodes=nodes)

    def recurs(condition):
        return replace(queue(), requirements=demand(ltl.always(ltl.eventually(Prop(condition)))))

    check(recurs(le(x, 5)), strategy, Bridge())
    with pytest.raises(Rejected, match="violates the objective"):
        check(recurs(le(x, -1)), strategy, Bridge())


def test_without_an_initial_state_the_empty_controller_wins():
    empty = replace(drainer(), nodes=(), items=())
    check(replace(queue(), initial=conj((ge(x, 1), le(x, 0)))), empty, Bridge())


def test_no_answer_is_not_acceptance():
    with pytest.raises(Unknown):
        check(queue(), drainer(), Bridge(deadline=Deadline(0)))


def test_the_checker_shares_only_data_and_definitions_with_the_solver():
    graph = grimp.build_graph("witness", "games", "cegar", cache_dir=None)
    used = {
        x for x in graph.find_upstream_modules("witness.checker", as_package=True) if graph.find_children(x) == set()
    }
    objective = {f"objective.{name}" for name in ("ltl", "past", "memory", "requirements", "automata.parity")}
    assert used == {f"games.{name}" for name in ("graph", "parts", "problem", "spot", "strategy", *objective)}
