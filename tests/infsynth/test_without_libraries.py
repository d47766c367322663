"""Where Spot and CUDD are missing, or installed and unable to load."""

import pytest

from tests.infsynth.running import BUFFER, infsynth

TOGGLE = "STATES { s : init } INPUTS { a, b } OUTPUTS { o, p } TRANSITIONS { s -> s [] }\nOBJECTIVE { %s }"


@pytest.fixture(autouse=True)
def bare(tmp_path, monkeypatch):
    (tmp_path / "spot.py").write_text("raise ImportError('libspot.so.0: cannot open shared object file')")
    (tmp_path / "dd.py").write_text('"""As built from source, with no CUDD."""')
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")


@pytest.mark.parametrize(("example", "verdict"), [(BUFFER, "UNREALIZABLE")])
def test_the_usual_requirements_are_solved_and_checked(example, verdict):
    done = infsynth("solve", example)
    assert done.stdout.startswith(f"{verdict}\n") and " checked;" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("option", ["--engine ltl", "--finite"])
def test_an_option_that_needs_spot_says_so(option):
    done = infsynth("solve", "-", *option.split(), input=TOGGLE % "G F o")
    assert done.returncode == 2 and f"{option} needs Spot" in done.stderr and "conda install" in done.stderr
