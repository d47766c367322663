import sys
from types import SimpleNamespace

import pytest

from infsynth import cli


@pytest.fixture
def run(capfd):
    """Run a command in this process, which spares each test the imports."""

    def run(*words):
        recursion_limit = sys.getrecursionlimit()
        try:
            status = cli.run(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        out, err = capfd.readouterr()
        assert sys.getrecursionlimit() == recursion_limit, "only a worker has the stack for a higher one"
        assert "Traceback" not in err or status == 1
        return SimpleNamespace(status=status, out=out, err=err, lines=out.splitlines())

    return run
