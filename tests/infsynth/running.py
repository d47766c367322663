"""Running the command line as a user does, and watching the processes that it starts."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
LIFT = EXAMPLES / "lift.prog"
BUFFER = EXAMPLES / "buffer.prog"
COMMAND = [sys.executable, "-m", "infsynth"]

# A solver that starts a child, leaves both process ids in a file, and then holds the interpreter's lock in C.
STUCK = """
import ctypes, os, subprocess, sys, cegar.solve, infsynth.cli
from cegar.options import Progress

def stuck(problem, options, bridge, report):
    child = subprocess.Popen(["sleep", "60"])
    report(Progress(7, 12, "base side, depth 2"))
    with open(pids, "a") as stream:
        print(os.getpid(), child.pid, file=stream)
    ctypes.PyDLL(None).sleep(60)

pids = sys.argv.pop(1)
cegar.solve.solve = stuck
infsynth.cli.main()
"""


def infsynth(*words, **keywords):
    keywords.setdefault("input", "")
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=120, **keywords)


def expected_verdict(example):
    return re.search(r"expected: (\w+)", example.read_text())[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def process_state(pid):
    """`Z` for one that is dead, whether or not it has been reaped."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return "Z"


def written_pids(path):
    return wait_until(lambda: path.exists() and [int(word) for word in path.read_text().split()])


def assert_all_die(pids):
    assert pids
    wait_until(lambda: all(process_state(pid) == "Z" for pid in pids), 10)


def on_terminal(command, until):
    """What the command writes to a terminal, up to its end or until the text contains `until`."""
    ours, theirs = os.openpty()
    process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    text = ""
    try:
        while until not in text and (data := os.read(ours, 4096)):
            text += data.decode()
    except OSError:
        pass
    finally:
        process.terminate()
        process.wait()
        os.close(ours)
    return text
