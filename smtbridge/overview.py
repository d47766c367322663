"""What is installed, and who answers what."""

from __future__ import annotations

from typing import NamedTuple

from smtbridge import protocol, registry
from smtbridge.errors import BackendError
from smtbridge.routing import routes

_NATIVE = {
    "enumerate": protocol.NativeEnumerate,
    "qe": protocol.NativeQe,
    "interpolate": protocol.NativeInterpolate,
    "chc": protocol.NativeChc,
}


class BackendStatus(NamedTuple):
    name: str
    version: str | None
    """None if it cannot be used."""
    native: tuple[str, ...] = ()
    """The kinds of query for which it has a procedure of its own. It answers the others by generic ones."""
    problem: str = ""
    """Why it cannot be used, with the install command if there is one."""


class Survey(NamedTuple):
    backends: tuple[BackendStatus, ...]
    routes: dict[str, tuple[str, ...]]
    """For each kind of query, who is asked, in order."""

    def __str__(self) -> str:
        backends = [("back end", "version", "native queries")]
        backends += [(b.name, b.version or "-", b.problem or ", ".join(b.native)) for b in self.backends]
        queries = [("query", "answered by"), *((kind, ", then ".join(names)) for kind, names in self.routes.items())]
        names, versions = (max(len(row[column]) for row in backends) for column in (0, 1))
        lines = [f"{name:{names}}  {version:{versions}}  {rest}" for name, version, rest in backends]
        return "\n".join([*lines, "", *(f"{kind:11}  {who}" for kind, who in queries)])


def survey(spec: str = "auto") -> Survey:
    """Load every back end that can be found, and say how `spec` routes queries. `str` of the result is a table."""
    routed = {kind: tuple(provider.name for provider in route) for kind, route in routes(spec).items()}
    names = [*registry.SHIPPED, *_through_pysmt(), *sorted(registry.plugged())]
    return Survey(tuple(map(_status, names)), {"normalise": ("the theory",), **routed})


def _through_pysmt() -> list[str]:
    try:
        from smtbridge.backends.pysmt_backend import solver_names
    except ImportError:
        return []
    return [registry.PYSMT_PREFIX + name for name in solver_names()]


def _status(name: str) -> BackendStatus:
    try:
        backend = registry.provider(name).backend
    except BackendError as error:
        return BackendStatus(name, None, problem=str(error).removeprefix(f"back end '{name}' ").removeprefix("is "))
    native = (kind for kind, shape in _NATIVE.items() if isinstance(backend, shape))
    return BackendStatus(name, backend.version, ("sat", *native))
