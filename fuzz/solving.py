"""Running the solver within bounds, for the tests that compare its verdicts."""

import gc
import importlib
import multiprocessing
import pkgutil
import signal
import traceback
from functools import cache

from hypothesis import given, note, settings

import cegar
import smtbridge
from cegar.options import Options
from cegar.solve import solve
from smtbridge import Bridge, Unknown
from theories.syntax import Flag, Sort, Var
from witness.certificate import dumps, loads
from witness.checker import check

_ROUNDS = 6
_PATIENCE = 60


@cache
def _load_everything():
    """Import once what each child would import again."""
    importlib.import_module("spot")
    for package in (cegar, smtbridge):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)


@cache
def _bridge(smt):
    bridge = Bridge(smt)
    bridge.sat(Flag(Var("warm", Sort.BOOL)))
    return bridge


def _answer(problem, options, bridge, seconds, pipe):
    gc.freeze()  # Collecting the parent's objects would copy all its pages.
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        strategy = solve(problem, options, bridge.limited(_PATIENCE)).strategy
        signal.setitimer(signal.ITIMER_PROF, 0)
        pipe.send((strategy and dumps(problem, strategy), None))
    except Exception:
        pipe.send((None, traceback.format_exc()))


def _certificate(problem, options, smt, seconds):
    """Solve in a child process that dies after so much processor time, however busy the machine is.

    A deadline would not do: one operation on a decision diagram can outlast it.
    """
    _load_everything()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(problem, options, _bridge(smt), seconds, sender), daemon=True)
    child.start()
    sender.close()
    try:
        certificate, fault = receiver.recv() if receiver.poll(2 * _PATIENCE) else (None, "the solver hangs")
    except EOFError:
        child.join()
        certificate, fault = None, None if child.exitcode == -signal.SIGPROF else f"exit status {child.exitcode}"
    finally:
        child.kill()
        child.join()
        receiver.close()
    assert fault is None, fault
    return certificate


def strategy_for(problem, smt="auto", seconds=1.0, **options):
    """The solver's strategy, or None if it finds none in time. It has been through a certificate and the checker."""
    certificate = _certificate(problem, Options(max_rounds=_ROUNDS, **options), smt, seconds)
    if certificate is None:
        return None
    strategy = loads(problem, certificate)
    try:
        check(problem, strategy, _bridge(smt).limited(_PATIENCE / 4))
    except Unknown:  # Solvers can stall on floors of reals. As for a user, there is then no verdict.
        return None
    return strategy


def verdict(problem, **options):
    strategy = strategy_for(problem, **options)
    return strategy and strategy.winner


def agree(*verdicts):
    """No two verdicts differ. Returns whether that says anything."""
    known = [verdict for verdict in verdicts if verdict is not None]
    assert len(set(known)) <= 1, verdicts
    return len(known) > 1


def for_all(examples, holds, weight=1.0):
    """Try a property that returns whether it was decided. Fail if it seldom is: a silent solver would pass all."""
    decided = []

    @settings(max_examples=round(settings().max_examples * weight))
    @given(examples)
    def run(example):
        note(repr(example))
        decided.append(holds(example))

    run()
    assert sum(decided) >= len(decided) / 4, f"only {sum(decided)} of {len(decided)} examples were decided"
