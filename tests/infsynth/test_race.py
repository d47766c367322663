"""The portfolio, with solvers whose behaviour the tests choose."""

import os
import resource
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest

import cegar.solve
from cegar.options import Outcome, Progress
from cegar.solve import solve
from frontends import read_file
from infsynth import CheckError, InternalError, LimitError
from infsynth.attempt import Task
from infsynth.race import Observer, race
from infsynth.workers.pool import Limits, call
from tests.infsynth.running import LIFT, wait_until


def honest(problem, options, bridge, report):
    return solve(problem, replace(options, variant=0), bridge, report)


def stuck(*_):
    time.sleep(60)


def gives_up(*_):
    return Outcome(None, 3, 5, "no refinement applies")


def lies(*arguments):
    outcome = honest(*arguments)
    return outcome._replace(strategy=replace(outcome.strategy, items=()))


def crashes(*_):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.abort()


def raises(*_):
    raise KeyError("oops")


def hoards(problem, options, bridge, report):
    report(Progress(1, 1, "hoarding"))
    hoard = b"x" * 400 * 2**20
    time.sleep(60 + len(hoard))


def hoards_in_a_child(*_):
    subprocess.run([sys.executable, "-c", "import time; hoard = b'x' * 400 * 2**20; time.sleep(60)"], check=False)


@pytest.fixture
def racing(monkeypatch):
    def racing(*solvers, jobs=2, megabytes=None, **keywords):
        configurations = range(len(solvers))
        monkeypatch.setattr("infsynth.race._HEAD_START_SECONDS", keywords.pop("head_start", 0.05))
        monkeypatch.setattr(cegar.solve, "portfolio", lambda o: [replace(o, variant=n) for n in configurations])
        monkeypatch.setattr(cegar.solve, "solve", lambda p, o, b, r: solvers[o.variant](p, o, b, r))
        problem = read_file(LIFT).problem
        return race(Task(lambda *_: problem, **keywords), Limits(50, megabytes), jobs, Observer())

    return racing


def test_an_easy_problem_starts_no_second_worker(racing):
    answer = racing(honest, lies, head_start=50)
    assert (answer.verdict, answer.checked, answer.configuration) == ("realizable", True, 0)


def test_the_second_configuration_can_win(racing):
    answer = racing(stuck, honest)
    assert (answer.verdict, answer.checked, answer.configuration) == ("realizable", True, 1)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_worker_that_gives_up_is_replaced(racing, jobs):
    assert racing(gives_up, gives_up, honest, jobs=jobs).configuration == 2


def test_one_job_never_runs_two_workers(racing):
    assert racing(lambda *arguments: time.sleep(0.3) or honest(*arguments), lies, jobs=1).configuration == 0


def test_all_giving_up_is_unknown(racing):
    answer = racing(gives_up, gives_up)
    assert (answer.verdict, answer.reason, answer.statistics()["rounds"]) == ("unknown", "no refinement applies", 3)


def test_a_failed_check_ends_the_race_whoever_else_runs(racing):
    with pytest.raises(CheckError, match="failed its check"):
        racing(stuck, lies, honest)


def test_without_the_check_the_answer_says_so(racing):
    assert not racing(honest, check=False).checked


@pytest.mark.parametrize(("solver", "cause"), [(crashes, "SIGABRT"), (raises, "KeyError")])
def test_a_fault_is_an_error_unless_another_worker_wins(racing, solver, cause):
    with pytest.raises(InternalError, match=cause):
        racing(solver, gives_up)
    answer = racing(solver, honest, jobs=1)
    assert answer.verdict == "realizable"
    assert cause in answer.warnings[0]


@pytest.mark.parametrize("solver", [hoards, hoards_in_a_child])
def test_the_memory_limit_ends_in_unknown(racing, solver):
    answer = racing(solver, megabytes=250)
    assert (answer.verdict, answer.reason) == ("unknown", "the memory limit of 250 MB was reached")


def test_going_over_the_memory_limit_costs_the_larger_worker(racing, tmp_path):
    pid = tmp_path / "pid"

    def large(*arguments):
        pid.write_text(str(os.getpid()))
        hoards(*arguments)

    def small(*arguments):
        wait_until(lambda: pid.exists() and pid.read_text() and not os.path.exists(f"/proc/{pid.read_text()}"))
        return honest(*arguments)

    assert racing(small, large, megabytes=300).verdict == "realizable"


def test_workers_recurse_deeply_and_return_large_results():
    """Calls through C use the thread's stack. Python 3.12 and 3.13 limit them whatever its size."""

    def depth(n):
        return n and 1 + (depth(n - 1) if (3, 12) <= sys.version_info < (3, 14) else max(map(depth, [n - 1])))

    assert call(lambda _: (depth(50_000), "x" * 10**7), Limits(50)) == (50_000, "x" * 10**7)


def test_running_out_of_stack_is_a_limit():
    def endless(_):
        endless(_)

    with pytest.raises(LimitError, match="nested too deeply"):
        call(endless, Limits(50))


def test_running_out_of_stack_is_a_limit_in_a_host_that_pickles_tracebacks():
    code = """
import tblib.pickling_support
from infsynth.workers.pool import Limits, call
tblib.pickling_support.install()
endless = lambda _: endless(_)
call(endless, Limits(50))"""
    assert "nested too deeply" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr


def test_a_broken_pipe_is_an_exception_even_if_the_host_would_die_of_it():
    def write_to_nobody(_):
        reader, writer = os.pipe()
        os.close(reader)
        with pytest.raises(BrokenPipeError):
            os.write(writer, b"x")
        return "alive"

    previous = signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        assert call(write_to_nobody, Limits(50)) == "alive"
    finally:
        signal.signal(signal.SIGPIPE, previous)


def test_a_call_that_takes_too_long_raises():
    with pytest.raises(LimitError, match="time limit"):
        call(stuck, Limits(0.1))
