"""Limits hold while C code is busy, and nothing outlives the command."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.infsynth.running import (
    COMMAND,
    LIFT,
    STUCK,
    assert_all_die,
    on_terminal,
    process_state,
    wait_until,
    written_pids,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def stuck(tmp_path, *words):
    return [sys.executable, "-c", STUCK, tmp_path / "pids", "solve", LIFT, "-o", tmp_path / "out.json", *words]


def start(tmp_path, *words):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    return subprocess.Popen(stuck(tmp_path, *words), stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment)


def test_timeout_says_what_was_being_tried_and_leaves_nothing(tmp_path):
    process = start(tmp_path, "--timeout", "4", "--jobs", "2", "--json")
    out, err = process.communicate()
    report = json.loads(out)
    assert (process.returncode, report["verdict"], report["checked"]) == (3, "unknown", False)
    assert "time limit of 4 s" in report["reason"]
    assert "base side, depth 2 (round 7, 12 predicates)" in report["trying"]
    assert "a longer --timeout" in report["advice"]
    assert err == b"", "progress is for terminals only"
    assert_all_die(written_pids(tmp_path / "pids"))
    assert os.listdir(tmp_path) == ["pids"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_process_and_no_file(tmp_path, number):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it ignored.
    process = start(tmp_path)
    signal.signal(signal.SIGINT, previous)
    written_pids(tmp_path / "pids")
    process.send_signal(number)
    assert process.communicate() == (b"", b"")
    assert process.returncode == -number
    assert_all_die(written_pids(tmp_path / "pids"))
    assert os.listdir(tmp_path) == ["pids"]


def test_suspending_the_command_suspends_its_workers(tmp_path):
    process = start(tmp_path, "--jobs", "1")
    try:
        pids = written_pids(tmp_path / "pids")
        process.send_signal(signal.SIGTSTP)
        wait_until(lambda: all(process_state(pid) == "T" for pid in [*pids, process.pid]))
        process.send_signal(signal.SIGCONT)
        wait_until(lambda: all(process_state(pid) == "S" for pid in pids))
    finally:
        process.kill()
        process.communicate()


def test_a_terminal_shows_live_progress(tmp_path):
    shown = on_terminal(stuck(tmp_path, "--timeout", "30"), until="depth 2")
    assert " MB | round 7, 12 predicates | base side, depth 2" in shown


def test_the_timeout_covers_waiting_for_standard_input():
    command = [*COMMAND, "solve", "-", "--timeout", "0.2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "UNKNOWN\n"
        assert process.wait() == 3
