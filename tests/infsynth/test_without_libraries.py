"""Where Spot and CUDD are missing, or installed and unable to load."""

import pytest

from tests.infsynth.running import BUFFER, LIFT, infsynth

TOGGLE = "STATES { s : init } INPUTS { a, b } OUTPUTS { o, p } TRANSITIONS { s -> s [] }\nOBJECTIVE { %s }"


@pytest.fixture(autouse=True)
def bare(tmp_path, monkeypatch):
    (tmp_path / "spot.py").write_text("raise ImportError('libspot.so.0: cannot open shared object file')")
    (tmp_path / "dd.py").write_text('"""As built from source, with no CUDD."""')
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")


@pytest.mark.parametrize(("example", "verdict"), [(LIFT, "REALIZABLE"), (BUFFER, "UNREALIZABLE")])
def test_examples_are_solved_and_checked(example, verdict):
    done = infsynth("solve", example)
    assert done.stdout.startswith(f"{verdict}\n") and " checked;" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("objective", "verdict"),
    [
        ("G (a -> F o) && G (o -> X (!o U p)) && G F p && (F G a -> F G !(o && p))", "REALIZABLE"),
        ("G (a -> F[0:50] o) && G (o -> O[0:50] a) && G (p <-> (!b S a))", "REALIZABLE"),
        ("G (a -> (G o || G p)) && F (o && F (p && X o)) && G (G F a -> G p)", "REALIZABLE"),
        ("G (a -> (G o || G p)) && G (b -> F (!o && X !p))", "UNREALIZABLE"),
        ("!o U (o && G (a -> F p)) && G (b -> X (!o U (o && G !p)))", "UNREALIZABLE"),
        ("!o U (o && G (a -> F p)) && G (b -> X (!o U G o))", "REALIZABLE"),
    ],
)
def test_the_usual_requirements_are_solved_and_checked(objective, verdict):
    done = infsynth("solve", "-", input=TOGGLE % objective)
    assert done.stdout.startswith(f"{verdict}\n") and " checked;" in done.stdout, done.stdout + done.stderr


def test_a_requirement_that_needs_spot_is_named():
    tangle = "G (a U (o W (b U (p W (!a U (!o W (!b U (!p W a))))))))"
    done = infsynth("solve", "-", input=TOGGLE % f"G F p &&\n{tangle}")
    assert (done.returncode, done.stdout.split()[0]) == (3, "UNKNOWN")
    assert f"the guarantee (line 3: {tangle}) needs Spot" in done.stdout
    assert "conda install" in done.stdout and "try:" not in done.stdout


@pytest.mark.parametrize("option", ["--engine ltl", "--finite"])
def test_an_option_that_needs_spot_says_so(option):
    done = infsynth("solve", "-", *option.split(), input=TOGGLE % "G F o")
    assert done.returncode == 2 and f"{option} needs Spot" in done.stderr and "conda install" in done.stderr
