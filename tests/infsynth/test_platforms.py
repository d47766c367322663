"""What works on Linux also works without its own means: /proc, signals from pipes, and nameless files."""

import os
import signal
import subprocess
import sys

import pytest

from infsynth import files
from infsynth.batch.runs import Run, Tool, perform
from infsynth.workers import memory
from infsynth.workers.pool import Limits
from tests.infsynth.running import LIFT, STUCK, assert_all_die, wait_until, written_pids

NOT_LINUX = """
import fcntl, os, infsynth.workers.memory
infsynth.workers.memory._HAS_PROC = False
vars(fcntl).pop("F_SETSIG", None), vars(os).pop("O_TMPFILE", None)
listdir = os.listdir
os.listdir = lambda path: listdir("/nowhere" if path in ("/dev/fd", "/proc") and "psutil" not in caller() else path)
caller = lambda: __import__("sys")._getframe(2).f_globals["__name__"]
"""


def test_workers_die_with_the_command(tmp_path):
    with subprocess.Popen([sys.executable, "-c", NOT_LINUX + STUCK, tmp_path / "pids", "solve", LIFT]) as process:
        pids = written_pids(tmp_path / "pids")
        process.kill()
    assert_all_die(pids)


def test_the_runs_of_a_batch_die_with_it(tmp_path):
    words = ["batch", LIFT, "-j", "2", "--peer", f"slow=sh -c 'sleep 1; echo $$ > {tmp_path}/pids; exec sleep 60'"]
    with subprocess.Popen([sys.executable, "-c", NOT_LINUX + "import infsynth.cli as c; c.main()", *words]) as process:
        pids = written_pids(tmp_path / "pids")
        process.kill()
    assert_all_die(pids)


def test_psutil_counts_the_memory_of_grandchildren(monkeypatch):
    monkeypatch.setattr(memory, "_HAS_PROC", False)
    hoarder = ("sh", "-c", '"$@"; true', "sh", sys.executable, "-c", "import time; x = b'x' * 10**8; time.sleep(60)")
    assert perform(Run(Tool("other", hoarder, Limits(50, 80)), str(LIFT), "")).outcome == "memory"


@pytest.mark.parametrize("system", ["", NOT_LINUX], ids=["linux", "other"])
@pytest.mark.parametrize("moment", ["fsync", "replace"])
def test_a_kill_amid_a_write_leaves_the_old_file_and_no_other(tmp_path, system, moment):
    (tmp_path / "out").write_text("old")
    code = f"import os, infsynth.files as f; os.{moment} = lambda *_: os.killpg(0, 9); f.write_whole('out', 'new')"
    done = subprocess.run([sys.executable, "-c", system + code], cwd=tmp_path, process_group=0)
    assert done.returncode == -signal.SIGKILL
    wait_until(lambda: os.listdir(tmp_path) == ["out"], 10)
    assert (tmp_path / "out").read_text() == "old"


def test_a_file_is_written_without_nameless_files(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    files.check_output(str(tmp_path / "out"), ())
    files.write_whole(str(tmp_path / "out"), "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "new")]


@pytest.mark.parametrize("module", ["argparse", "infsynth.attempt", "frontends"])
def test_ctrl_c_amid_the_imports_is_no_traceback(module):
    code = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, what: event == "import" and what[0] == {module!r} and os.kill(os.getpid(), 2))
from infsynth.__main__ import main
main()
"""
    done = subprocess.run([sys.executable, "-c", code, "solve", LIFT], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (-signal.SIGINT, b"", b"")
