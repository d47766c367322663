"""The quick tier, and skipping what needs Spot where that is not installed.

`pytest --quick` does no fuzzing, nothing that tests/slow.txt lists, and two cases of each other test.
"""

from collections import Counter
from pathlib import Path

import pytest

from games import spot

_CASES = 2


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the quick tier, which takes under a minute")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--quick"):
        return
    lines = (Path(__file__).parent / "tests" / "slow.txt").read_text().splitlines()
    slow = tuple(line for line in lines if line and not line.startswith("#"))
    cases, kept, dropped = Counter(), [], []
    for item in items:
        test = item.nodeid.partition("[")[0]
        cases[test] += 1
        (dropped if test.startswith(slow) or cases[test] > _CASES else kept).append(item)
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _excused((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _excused((yield))


def _excused(report):
    """With Spot installed, as in CI, nothing is excused."""
    signs = ("No module named 'spot'", "needs Spot, which is not installed")
    if report.failed and any(sign in report.longreprtext + report.capstderr for sign in signs) and not spot.available():
        report.outcome, report.longrepr = "skipped", (report.nodeid.partition("::")[0], 0, "Spot is not installed")
    return report
