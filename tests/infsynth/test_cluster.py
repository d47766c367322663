"""A real Dask cluster on the loopback interface, whose workers cannot see the files by their names."""

import json
import subprocess
import sys

import pytest

from tests.infsynth.running import COMMAND, EXAMPLES, expected_verdict, wait_until

distributed = pytest.importorskip("distributed")
FILES = ["lift.prog", "buffer.prog", "rover.rpg", "backlog.tslmt", "robot.prog", "countdown.llissy"]


def test_no_verdict_is_lost_when_a_worker_is_killed(tmp_path):
    results = tmp_path / "results.jsonl"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host=127.0.0.1", "--nthreads=1"]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        processes = [subprocess.Popen([*command, f"--name=w{n}"], cwd=tmp_path, **quiet) for n in range(2)]
        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            victim = next(worker for worker in cluster.scheduler.workers.values() if worker.name == "w0")
            words = ["batch", *FILES, "--scheduler", address, "--timeout=60", f"--results={results}"]
            processes.append(subprocess.Popen([*COMMAND, *words], cwd=EXAMPLES, stdout=subprocess.DEVNULL))
            wait_until(lambda: results.exists() and results.read_text() and victim.processing)
            processes[0].kill()
            assert len(results.read_text().splitlines()) < len(FILES)
            assert processes[-1].wait(100) == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    records = [json.loads(line) for line in results.read_text().splitlines()]
    verdicts = sorted((record["file"], record["outcome"], record["checked"]) for record in records)
    assert verdicts == sorted((name, expected_verdict(EXAMPLES / name), True) for name in FILES)


def test_a_bad_address_is_a_usage_error(run):
    done = run("batch", EXAMPLES / "lift.prog", "--scheduler", "nonsense://127.0.0.1")
    assert done.status == 2
    assert "cannot reach a Dask scheduler" in done.err
