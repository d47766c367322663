"""Calling a solver's C library, and stopping it at a deadline."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import sys
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from smtbridge.deadline import Deadline

T = TypeVar("T")
_TYPES: dict[str, Any] = {
    "v": None,
    "b": ctypes.c_bool,
    "i": ctypes.c_int,
    "u": ctypes.c_uint,
    "s": ctypes.c_char_p,
    "p": ctypes.c_void_p,
}
_SUFFIX = "dylib" if sys.platform == "darwin" else "so"
_TICK_SECONDS = 0.02


class Library:
    """The shared library `name` that the wheel of `package` holds, or else the system's. Raises `OSError` for neither.

    Its attributes are the `functions`, which are listed by signature and without their prefix. A signature has a letter
    for the result and one for each argument: void, bool, int, unsigned, string (bytes) or pointer (a number, or None).
    """

    def __init__(self, package: str, name: str, prefix: str, functions: Mapping[str, str]) -> None:
        self._library = ctypes.CDLL(_locate(package, name))
        self._prefix = prefix
        for function, signature in ((x, shape) for shape, names in functions.items() for x in names.split()):
            bound = self._library[prefix + function]
            bound.restype, *bound.argtypes = (_TYPES[letter] for letter in signature)
            setattr(self, function, bound)

    def text(self, constant: str) -> str:
        """The value of a string constant."""
        return (ctypes.c_char_p.in_dll(self._library, self._prefix + constant).value or b"").decode()

    def __getattr__(self, function: str) -> Any:
        raise AttributeError(f"no signature was given for {function}")


def _locate(package: str, name: str) -> str:
    spec = importlib.util.find_spec(package)
    for folder in (*(spec and spec.submodule_search_locations or ()), sys.prefix):
        folder = os.path.join(folder, "lib")
        files = os.listdir(folder) if os.path.isdir(folder) else ()
        shared = [x for x in files if x.startswith(f"lib{name}.") and _SUFFIX in x.split(".")]
        if shared:
            return os.path.join(folder, max(shared, key=len))  # The one with a version, as the package itself loads.
    from ctypes.util import find_library

    return find_library(name) or f"lib{name}.{_SUFFIX}"


class Alarm:
    """Interrupts calls at their deadlines. One thread watches all of them, and ends when it finds none running.

    Setting it costs a microsecond. A solver's own timer hands over to a thread and back, which on a busy machine takes
    longer than most checks.
    """

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        """No thread survives a fork."""
        self._process = os.getpid()
        self._lock = threading.Lock()
        self._running: tuple[Deadline, Callable[[], object]] | None = None
        self._watching = False

    def run(self, call: Callable[[], T], deadline: Deadline, interrupt: Callable[[], object]) -> T:
        """`interrupt` is called from another thread, perhaps several times, and never once this has returned."""
        if deadline.remaining() is None:
            return call()
        if self._process != os.getpid():
            self._forget()
        try:
            with self._lock:
                self._running = deadline, interrupt
                if not self._watching:
                    threading.Thread(target=self._watch, daemon=True).start()
                    self._watching = True
            return call()
        finally:
            with self._lock:
                self._running = None

    def _watch(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self._lock:
                if self._running is None:
                    self._watching = False
                    return
                deadline, interrupt = self._running
                if deadline.expired:
                    interrupt()
                del interrupt  # It may hold the last reference to a solver, which this thread must not free.
