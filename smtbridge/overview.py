"""What is installed, and who answers what."""

from __future__ import annotations

from typing import NamedTuple

from smtbridge import protocol, registry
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
    chosen = routes(spec)
    names = [*registry.SHIPPED, *_through_pysmt(), *sorted(registry.plugged())]
    used = {provider.name: provider for route in chosen.values() for provider in route}
    statuses = tuple(_status(name, used.get(name)) for name in dict.fromkeys([*names, *used]))
    routed = {kind: tuple(provider.name for provider in route) for kind, route in chosen.items()}
    return Survey(statuses, {"normalise": ("the theory",), **routed})


def _through_pysmt() -> list[str]:
    try:
        from smtbridge.backends.pysmt_backend import solver_names

        return [registry.PYSMT_PREFIX + name for name in solver_names()]
    except ImportError:
        return []
    except Exception:
        return [registry.PYSMT_PREFIX + "NAME"]  # pySMT loads every binding that it knows. The status says what broke.


def _status(name: str, provider: registry.Provider | None) -> BackendStatus:
    """Third parties' bindings fail in every way, and none may hide the others."""
    try:
        backend = (provider or registry.provider(name)).backend
        version = backend.version
    except Exception as error:
        return BackendStatus(name, None, problem=str(error).removeprefix(f"back end '{name}' ").removeprefix("is "))
    if isinstance(backend, protocol.HornExecutable):
        return BackendStatus(name, version, ("chc",))
    native = (kind for kind, shape in _NATIVE.items() if isinstance(backend, shape))
    return BackendStatus(name, version, ("sat", *native))
