"""Playing numbered games in a child process, which a limit on processor time may end, and shrinking those that fail."""

import gc
import importlib
import multiprocessing
import pkgutil
import random
import signal
import time
import traceback
from functools import cache
from typing import NamedTuple

import cegar
import smtbridge
from fuzz.solving import bridge
from fuzz.trials import TRIALS
from theories.syntax import Flag, Sort, Var

UNDECIDED, FAILED = "undecided", "FAILED"
_PATIENCE = 180
_RENEWAL = 300
_SHRINKING_TRIES = 400


class Tape(random.Random):
    """Random numbers that begin with some given draws. It records the draws, and small ones make simple examples."""

    def __init__(self, seed, draws=None):
        super().__init__(seed)
        self._given = None if draws is None else iter(draws)
        self.draws = []

    def randint(self, low, high):
        drawn = self.randrange(high - low + 1) if self._given is None else min(next(self._given, 0), high - low)
        self.draws.append(drawn)
        return low + drawn


class Result(NamedTuple):
    outcome: str
    """The winner, `UNDECIDED` or `FAILED`."""
    example: str = ""
    draws: tuple[int, ...] = ()
    seconds: float = 0
    fault: str = ""
    """In a line, which starts with the kind of error."""
    trace: str = ""


@cache
def _schedule():
    """The kinds, each spread evenly according to its share."""
    places = (((turn + 0.5) / trial.share, kind) for kind, trial in TRIALS.items() for turn in range(trial.share))
    return [kind for _, kind in sorted(places)]


def kind_of(number):
    return _schedule()[number % len(_schedule())]


@cache
def _load_everything():
    """Do once what each child would do again."""
    for package in (cegar, smtbridge):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    for name in ("auto", "cvc5"):
        bridge(name).sat(Flag(Var("warm", Sort.BOOL)))


def _serve(pipe, parents):
    parents.close()
    gc.freeze()  # Collecting the parent's objects would copy all its pages.
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    while True:
        try:
            kind, number, draws, patience = pipe.recv()
        except EOFError:
            return
        trial, tape, started = TRIALS[kind], Tape(f"{kind} {number}", draws), time.process_time()
        result = Result(UNDECIDED, seconds=trial.seconds * patience)
        signal.setitimer(signal.ITIMER_PROF, result.seconds)
        try:
            example = trial.make(tape)
            pipe.send((False, result := result._replace(example=repr(example), draws=tuple(tape.draws))))
            winner = trial.test(example)
            result = result._replace(outcome=winner.value if winner else UNDECIDED)
        except Exception as error:
            fault = f"{type(error).__name__}: {error}".splitlines()[0]
            result = result._replace(outcome=FAILED, draws=tuple(tape.draws), fault=fault, trace=traceback.format_exc())
        signal.setitimer(signal.ITIMER_PROF, 0)
        pipe.send((True, result._replace(seconds=time.process_time() - started)))


class Referee:
    """Use it in a `with` statement. A deadline would not do: one operation on a decision diagram can outlast it."""

    def __init__(self, patience=1):
        """Each trial gets so many times its usual time."""
        self._patience = patience
        self._child = self._pipe = None
        self._played = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._child:
            self._child.kill()
            self._child.join()
            self._pipe.close()
        self._child = None

    def play(self, kind, number, draws=None):
        self._played += 1
        if self._played % _RENEWAL == 0:
            self.__exit__()
        if not self._child:
            _load_everything()
            context = multiprocessing.get_context("fork")
            self._pipe, other = context.Pipe()
            self._child = context.Process(target=_serve, args=(other, self._pipe))
            self._child.start()
            other.close()
        self._pipe.send((kind, number, draws, self._patience))
        result, fault = Result(UNDECIDED, seconds=TRIALS[kind].seconds), "it hangs"
        try:
            while self._pipe.poll(_PATIENCE):
                final, result = self._pipe.recv()
                if final:
                    return result
        except EOFError:
            self._child.join()
            fault = "" if self._child.exitcode == -signal.SIGPROF else f"exit status {self._child.exitcode}"
        self.__exit__()
        return result._replace(outcome=FAILED, fault=fault) if fault else result

    def shrink(self, kind, number, failure):
        """A failure with the same kind of error and fewer or smaller draws."""

        def error(result):
            return result.fault.partition(":")[0]

        place, tries = 0, 0
        while place < len(draws := failure.draws) and tries < _SHRINKING_TRIES:
            shorter = [(*draws[:place], *draws[place + length :]) for length in (8, 4, 1)]
            for simpler in [*shorter, *[(*draws[:place], 0, *draws[place + 1 :])] * (draws[place] > 0)]:
                found, tries = self.play(kind, number, simpler), tries + 1
                smaller = (len(found.draws), found.draws) < (len(draws), draws)
                if found.outcome == FAILED and smaller and error(found) == error(failure):
                    failure = found
                    break
            else:
                place += 1
        return failure
