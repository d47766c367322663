"""Small problems with winning strategies written out in full, for the tests of the checker and of certificates."""

from dataclasses import replace
from fractions import Fraction

from games.objective import ltl
from games.objective.ltl import Prop
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition, at
from games.strategy import (
    Automaton,
    AutomatonEdge,
    Block,
    Choice,
    Colour,
    Memory,
    Node,
    Player,
    Ring,
    Strategy,
    proposition,
)
from theories import build
from theories.build import conj, const, eq, ge, gt, le, lt, neg
from theories.protocol import Rank
from theories.syntax import FALSE, TRUE, Flag, Sort, Var

X, LOAD, PUSH = Var("x", Sort.INT), Var("load", Sort.INT), Var("push", Sort.BOOL)
LEVEL, OLD, HELPER = Var("level", Sort.REAL), Var("old", Sort.REAL), Var("half", Sort.REAL, "~")
x, load, push, level, old = build.term(X), build.term(LOAD), Flag(PUSH), build.term(LEVEL), build.term(OLD)
P = proposition(0)


def recurrence(leaf):
    """The automaton of `G F leaf`."""
    return Automaton((leaf,), ((AutomatonEdge(P, 0, 1), AutomatonEdge(neg(P), 0, 0)),))


def queue(refill=False):
    """The environment fills a queue, and the controller must empty it again and again. Refills make that hopeless."""
    added = load if refill else const(0)
    return Problem(
        "queue",
        (LOAD,),
        (PUSH,),
        (X,),
        (Location("fill", playable=ge(load, 0)), Location("drain", playable=ge(load, 0))),
        "fill",
        eq(x, 0),
        (
            Transition("fill", "drain", TRUE, {X: load}),
            Transition("drain", "drain", conj((gt(x, 0), push)), {X: x - 1 + added}),
            Transition("drain", "drain", conj((gt(x, 0), neg(push))), {X: x}),
            Transition("drain", "fill", le(x, 0), {X: x}),
        ),
        demand(ltl.always(ltl.eventually(Prop(at("fill"))))),
    )


def drainer():
    """The controller of `queue()`."""
    pushing = ((PUSH, TRUE),)
    empty = Ring(1, le(x, 0), (Choice(TRUE, 3, pushing),))
    falling = Ring(1, TRUE, (Choice(gt(x, 0), 1, pushing),))
    rounds = Block((Colour(1),), (Ring(0, TRUE, (Choice(TRUE, 0, pushing),)), empty, Block((Rank(x),), (falling,))))
    nodes = Node("fill", 0, TRUE), Node("drain", 0, ge(x, 0))
    return Strategy(Player.CONTROLLER, recurrence(at("fill")), nodes, (rounds,))


def refiller():
    """The counterstrategy of `queue(refill=True)`."""
    one = (Choice(TRUE, None, ((LOAD, const(1)),)),)
    items = Block((Colour(0),), (Ring(1, gt(x, 0), one),)), Ring(0, TRUE, one)
    nodes = Node("fill", 0, TRUE), Node("drain", 0, TRUE)
    return Strategy(Player.ENVIRONMENT, recurrence(at("fill")), nodes, items, start={X: 0})


def tank(goal=Fraction(1, 3)):
    """The controller may at most halve a positive level in each step, and must bring it down to the goal."""
    after = build.term(LEVEL.next)
    return Problem(
        "tank",
        (),
        (),
        (LEVEL,),
        (Location("run", domain=gt(level, 0)),),
        "run",
        gt(level, 0),
        (Transition("run", "run", conj((ge(after, level / 2), le(after, level))), {}),),
        demand(ltl.always(ltl.eventually(Prop(le(level, goal))))),
    )


def halver(goal=Fraction(1, 3), step=Fraction(1, 6)):
    """A controller of `tank(goal)`, which plays from a copy of the level in its memory, through a helper."""
    halve = (Choice(TRUE, 0, ((HELPER, old / 2), (LEVEL.next, build.term(HELPER)))),)
    falling = Block((Rank(level, step),), (Ring(0, TRUE, halve),))
    return Strategy(
        Player.CONTROLLER,
        recurrence(le(level, goal)),
        (Node("run", 0, conj((gt(level, 0), eq(old, level)))),),
        (Block((Colour(1),), (Ring(0, le(level, goal), halve), falling)),),
        memory=(Memory(OLD, level, build.term(LEVEL.next)),),
    )


def bounded():
    """A problem whose environment breaks a safety guarantee, and keeps an assumption, from a start value it picks."""
    problem = queue(refill=True)
    assumption = ltl.always(ltl.eventually(Prop(gt(load, 0))))
    guarantees = ltl.always(Prop(ge(x, 0))), ltl.always(Prop(lt(x, 3)))
    return replace(problem, initial=ge(x, 0), requirements=demand(ltl.implies(assumption, ltl.conj(guarantees))))


def overloader():
    """The counterstrategy of `bounded()`."""
    loaded, safe = proposition(0), conj((proposition(1), proposition(2)))
    watching = AutomatonEdge(safe, 0, 1), AutomatonEdge(neg(safe), 1, 1)
    broken = AutomatonEdge(loaded, 1, 2), AutomatonEdge(neg(loaded), 1, 1)
    automaton = Automaton((gt(load, 0), ge(x, 0), lt(x, 3)), (watching, broken))
    five = (Choice(FALSE, None, ((LOAD, const(0)),)), Choice(TRUE, None, ((LOAD, const(5)),)))
    nodes = tuple(Node(location, state, TRUE) for state in (1, 0) for location in ("drain", "fill"))
    ahead = Ring(2, ge(x, 3), five), Ring(3, TRUE, five)
    items = Block((Colour(2),), (Ring(0, TRUE, five), Ring(1, TRUE, five))), *ahead
    return Strategy(Player.ENVIRONMENT, automaton, nodes, items, start={X: 1})


PROOFS = {
    "queue": (queue(), drainer()),
    "refill": (queue(refill=True), refiller()),
    "tank": (tank(), halver()),
    "bounded": (bounded(), overloader()),
}


def edited(strategy, ring=None, block=None, **fields):
    """The strategy with some fields replaced, in the ring or block of that number."""
    counts = {Ring: -1, Block: -1}

    def visit(item):
        counts[type(item)] += 1
        chosen = counts[type(item)] == (ring if isinstance(item, Ring) else block)
        if isinstance(item, Block):
            item = item._replace(items=tuple(map(visit, item.items)))
        return item._replace(**fields) if chosen else item

    return replace(strategy, items=tuple(map(visit, strategy.items)))
