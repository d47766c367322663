"""What release d058559 promised. The files of `stored/` were written by it; neither they nor `client.py` may change."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import infsynth

HERE = Path(__file__).parent
CERTIFICATES = sorted(HERE.glob("stored/*.json"))


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(HERE / "stored", tmp_path, dirs_exist_ok=True)
    return tmp_path


@pytest.mark.parametrize("certificate", CERTIFICATES, ids=lambda path: path.stem)
def test_a_stored_certificate_loads_and_checks(certificate, tmp_path):
    specification = certificate.with_name(certificate.stem.removesuffix(".ltl"))
    strategy = infsynth.Strategy.load(infsynth.load(specification), certificate, timeout=120)
    assert (strategy.winner == "environment") == ("expected: unrealizable" in specification.read_text())
    strategy.save(tmp_path / "strategy.py", timeout=120)
    compile((tmp_path / "strategy.py").read_text(), "strategy.py", "exec")


def test_stored_batch_results_are_resumed(folder):
    before = (folder / "results.jsonl").read_text()
    words = "batch lift.prog buffer.prog reservoir.issy --timeout 60 --quiet --results results.jsonl -o table.csv"
    subprocess.run([sys.executable, "-m", "infsynth", *words.split()], cwd=folder, check=True)
    assert (folder / "results.jsonl").read_text() == before
    assert "0.316" in (folder / "table.csv").read_text()


def test_the_client_runs(folder):
    shutil.copy(HERE / "client.py", folder)
    subprocess.run([sys.executable, "client.py"], cwd=folder, check=True)
