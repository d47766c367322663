"""Each query as a stand-alone SMT-LIB 2 script, written before it is asked."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from smtbridge.errors import BackendError
from smtbridge.horn import Clause
from smtbridge.smtlib.writing import Text, horn_script
from theories.syntax import Formula, Var


class Log:
    """Files are named `PROCESS-NUMBER-KIND.smt2`. None is ever overwritten, so many writers can share a directory.

    With `slower_than`, only queries that took more seconds of this process's CPU time are written, when they end.
    """

    def __init__(self, directory: Path, slower_than: float | None = None) -> None:
        self._slower_than = slower_than
        self._directory = Path(directory)
        self._number = 0
        try:
            self._directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._failure(error) from error

    @contextmanager
    def recording(self, write: Callable[[Log], None]) -> Iterator[None]:
        """The block asks a query, and `write` calls the method of its kind."""
        if self._slower_than is None:
            write(self)
        start = time.process_time()
        try:
            yield
        finally:
            if self._slower_than is not None and time.process_time() - start > self._slower_than:
                write(self)

    def check(self, kind: str, assertions: Sequence[Formula], assumptions: Sequence[Formula]) -> None:
        text = Text()
        commands = [f"(assert {text(formula)})" for formula in (*assertions, *assumptions)]
        self._script(kind, text, [*commands, "(check-sat)"])

    def enumerate(self, formula: Formula, over: Sequence[Formula], limit: int | None) -> None:
        text = Text()
        commands = [f"(assert {text(formula)})"]
        for index, item in enumerate(over):
            commands += [f"(declare-fun over{index} () Bool)", f"(assert (= over{index} {text(item)}))"]
        note = "; Wanted: all values of over0, over1, ... that extend to a model"
        note += "." if limit is None else f", if there are at most {limit}."
        self._script("enumerate", text, [*commands, note, "(check-sat)"])

    def interpolate(self, parts: Sequence[Formula]) -> None:
        text = Text()
        commands = [f"(assert (! {text(part)} :named part{index}))" for index, part in enumerate(parts)]
        note = "; Wanted: sequence interpolants of part0, part1, ..."
        self._script("interpolate", text, [*commands, note, "(check-sat)"])

    def qe(self, bound: Sequence[Var], formula: Formula) -> None:
        text = Text()
        body = text.let(text(formula))
        claim = f"(exists {text.binders(bound)} {body})" if bound else body
        header = [f"(set-logic {text.logic().removeprefix('QF_')})", *text.declarations(but=bound)]
        note = "; Wanted: a quantifier-free equivalent of the assertion."
        self._write("qe", [*header, f"(assert {claim})", note, "(check-sat)"])

    def chc(self, clauses: Sequence[Clause]) -> None:
        self._write("chc", horn_script(clauses))

    def _script(self, kind: str, text: Text, commands: list[str]) -> None:
        self._write(kind, [f"(set-logic {text.logic()})", *text.declarations(), *text.definitions(), *commands])

    def _write(self, kind: str, lines: list[str]) -> None:
        while True:
            self._number += 1
            path = self._directory / f"{os.getpid()}-{self._number:06}-{kind}.smt2"
            try:
                with path.open("x", encoding="ascii") as file:
                    file.write("\n".join([*lines, "(exit)\n"]))
                return
            except FileExistsError:
                continue
            except OSError as error:
                raise self._failure(error) from error

    def _failure(self, error: OSError) -> BackendError:
        return BackendError(f"cannot write the query log to {self._directory}: {error.strerror}")
