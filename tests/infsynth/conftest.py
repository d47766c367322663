from types import SimpleNamespace

import pytest

from infsynth import cli


@pytest.fixture
def run(capfd):
    """Run a command in this process, which spares each test the imports."""

    def run(*words):
        try:
            status = cli.run(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        out, err = capfd.readouterr()
        assert "Traceback" not in err or status == 1
        return SimpleNamespace(status=status, out=out, err=err, lines=out.splitlines())

    return run
