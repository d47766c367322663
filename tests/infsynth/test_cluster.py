"""A real Dask cluster on the loopback interface, whose workers cannot see the files by their names."""

import json
import shlex
import subprocess
import sys

import pytest

from tests.infsynth.running import COMMAND, EXAMPLES, LIFT, assert_all_die, expected_verdict, wait_until, written_pids

distributed = pytest.importorskip("distributed")
FILES = ["lift.prog", "buffer.prog", "rover.rpg", "backlog.tslmt", "robot.prog", "countdown.llissy"]


@pytest.fixture
def start():
    processes = []

    def start(*command, **keywords):
        keywords.setdefault("stderr", subprocess.DEVNULL)
        processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, **keywords))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def cluster():
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        yield cluster


def test_no_verdict_is_lost_with_a_worker_and_no_run_outlives_its_batch(cluster, start, tmp_path):
    address, results = cluster.scheduler_address, tmp_path / "results.jsonl"
    worker = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host=127.0.0.1", "--nthreads=1"]
    worker += ["--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
    doomed = start(*worker, "--name=doomed", cwd=tmp_path)
    start(*worker, cwd=tmp_path)
    wait_until(lambda: len(cluster.scheduler.workers) == 2)
    state = next(state for state in cluster.scheduler.workers.values() if state.name == "doomed")

    batch = start(*COMMAND, "batch", *FILES, "--scheduler", address, "--timeout=60", "--results", results, cwd=EXAMPLES)
    wait_until(lambda: results.exists() and results.read_text() and state.processing)
    doomed.kill()
    assert len(results.read_text().splitlines()) < len(FILES)
    assert batch.wait(100) == 0
    records = [json.loads(line) for line in results.read_text().splitlines()]
    verdicts = sorted((record["file"], record["outcome"], record["checked"]) for record in records)
    assert verdicts == sorted((name, expected_verdict(EXAMPLES / name), True) for name in FILES)

    peer = shlex.join(["sh", "-c", "echo $$ > pids; exec sleep 60"])
    batch = start(*COMMAND, "batch", LIFT, "--scheduler", address, f"--peer=slow={peer}")
    pids = written_pids(tmp_path / "pids")
    batch.kill()
    assert_all_die(pids)


def test_losing_the_scheduler_ends_the_batch(cluster, start):
    batch = start(*COMMAND, "batch", LIFT, "--scheduler", cluster.scheduler_address, stderr=subprocess.PIPE, text=True)
    assert "no worker yet" in batch.stderr.readline()
    wait_until(lambda: cluster.scheduler.tasks)
    cluster.close()
    assert batch.wait(60) == 2
    assert "lost the Dask scheduler" in batch.stderr.read()


def test_a_bad_address_is_a_usage_error(run):
    done = run("batch", LIFT, "--scheduler", "nonsense://127.0.0.1")
    assert done.status == 2
    assert "cannot reach a Dask scheduler" in done.err
