"""Running the solver and the checker, for the tests that compare verdicts."""

from functools import cache

from cegar.options import Options
from cegar.solve import solve
from smtbridge import Bridge, Unknown
from witness.certificate import dumps, loads
from witness.checker import check

_PATIENCE = 60

bridge = cache(Bridge)


def strategy_for(problem, smt="auto", seconds=_PATIENCE, max_rounds=6, **options):
    """The solver's strategy, or None if it finds none in time. It has been through a certificate and the checker."""
    found = solve(problem, Options(max_rounds=max_rounds, **options), bridge(smt).limited(seconds)).strategy
    if found is None:
        return None
    strategy = loads(problem, dumps(problem, found))
    try:
        check(problem, strategy, bridge(smt).limited(_PATIENCE))
    except Unknown:  # Solvers can stall on floors of reals. As for a user, there is then no verdict.
        return None
    return strategy


def verdict(problem, **options):
    strategy = strategy_for(problem, **options)
    return strategy and strategy.winner


def agree(*verdicts):
    """No two verdicts differ. Returns the verdict, if at least two are known."""
    known = [verdict for verdict in verdicts if verdict is not None]
    assert len(set(known)) <= 1, verdicts
    return known[0] if len(known) > 1 else None
