"""Hypothesis profiles. `ci` is seeded and short; `--hypothesis-profile long` searches afresh, and shrinks."""

from hypothesis import HealthCheck, Phase, settings

_SHARED = {"deadline": None, "suppress_health_check": list(HealthCheck), "print_blob": True}
settings.register_profile(
    "ci", max_examples=25, derandomize=True, database=None, phases=(Phase.explicit, Phase.generate), **_SHARED
)
settings.register_profile("long", max_examples=350, derandomize=False, phases=tuple(Phase), **_SHARED)


def pytest_configure(config):
    settings.load_profile(config.getoption("--hypothesis-profile", None) or "ci")
