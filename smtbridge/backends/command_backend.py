"""Any executable that speaks incremental SMT-LIB 2.6 on its standard input.

Every command must be answered, by `success` if by nothing else. So one that was refused or lost is noticed, and an
answer is never taken for that of another question.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from smtbridge.backends.process import Process, command_words
from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.smtlib.sexpr import Parser, ScriptError, Sexpr, head, items, name, shown, word
from smtbridge.smtlib.terms import Terms
from smtbridge.smtlib.writing import SORTS, Text
from theories.syntax import Formula, Node, Sort, Value, Var
from theories.walk import evaluate

_GREETING_SECONDS = 10
_GRACE_SECONDS = 1.0
"""For a model or a core, after a check that has used up its time."""


class _Dialogue(Text):
    """Formulas as commands that wait to be sent. A name is declared once, and forgotten with its frame."""

    def __init__(self) -> None:
        super().__init__()
        self.commands: list[str] = []
        self._labels: dict[Node, str] = {}
        self._marks: list[tuple[int, int]] = []
        self._made = 0

    def variable(self, var: Var) -> str:
        return self._declared(var.sort)

    def named(self, node: Node, sort: Sort, text: str) -> str:
        self._made += 1
        self.commands.append(f"(define-fun n{self._made} () {SORTS[sort]} {text})")
        return f"n{self._made}"

    def label(self, formula: Formula) -> str:
        """A constant that equals the formula, since only those can be assumed."""
        if formula not in self._labels:
            text = self(formula)
            self._labels[formula] = self._declared(Sort.BOOL)
            self.commands.append(f"(assert (= {self._labels[formula]} {text}))")
        return self._labels[formula]

    def push(self) -> None:
        self._marks.append((len(self.images), len(self._labels)))
        self.commands.append("(push 1)")

    def pop(self) -> None:
        for table, size in zip((self.images, self._labels), self._marks.pop(), strict=True):
            while len(table) > size:
                table.popitem()
        self.commands.append("(pop 1)")

    def _declared(self, sort: Sort) -> str:
        self._made += 1
        self.commands.append(f"(declare-fun v{self._made} () {SORTS[sort]})")
        return f"v{self._made}"


class CommandSolver:
    def __init__(self, words: Sequence[str], title: str) -> None:
        self._process = Process(words, title)
        self._parser = Parser()
        self._dialogue = _Dialogue()
        self._assumed: dict[str, Formula] = {}
        self._deadline = Deadline()
        self._has_cores = False
        self.version = ""
        """Known after the greeting."""

    def greet(self, deadline: Deadline) -> None:
        if self.version:
            return
        deadline = deadline.within(_GREETING_SECONDS)
        self._ask(["(set-option :print-success true)", "(set-option :produce-models true)"], deadline, 0)
        questions = ["(set-option :produce-unsat-assumptions true)", "(get-info :name)", "(get-info :version)"]
        cores, *facts = self._ask(questions, deadline, len(questions))
        self._has_cores = word(cores) == "success"
        told = [word(items(fact, "a fact")[-1]).strip('"') for fact in facts if head(fact) in (":name", ":version")]
        self.version = " ".join(told) or "unknown"
        if self.version.lower().startswith("cvc"):
            self._ask(["(set-option :incremental true)"], deadline)
        if word(self._ask(["(set-logic QF_LIRA)"], deadline)[0]) != "success":
            self._ask(["(set-logic ALL)"], deadline, 0)

    def add(self, formula: Formula) -> None:
        text = self._dialogue(formula)
        self._dialogue.commands.append(f"(assert {text})")

    def push(self) -> None:
        self._dialogue.push()

    def pop(self) -> None:
        self._dialogue.pop()

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        self.greet(deadline)
        self._deadline = deadline
        self._assumed = {self._dialogue.label(assumption): assumption for assumption in assumptions}
        question = f"(check-sat-assuming ({' '.join(self._assumed)}))" if assumptions else "(check-sat)"
        commands, self._dialogue.commands = self._dialogue.commands, []
        (answer,) = self._ask([*commands, question], deadline)
        if word(answer) not in ("sat", "unsat"):
            raise self._unexpected(answer, "(check-sat)")
        return word(answer) == "sat"

    def values(self, variables: Sequence[Var]) -> list[Value]:
        images = self._dialogue.images
        known = {images[var]: var for var in variables if var in images}
        found: dict[Var, Value] = {}
        if known:
            with self._reply(f"(get-value ({' '.join(known)}))") as reply:
                for pair in items(reply, "a value for each name", len(known)):
                    symbol, value = items(pair, "a name and a value", 2)
                    var = known.pop(name(symbol))
                    found[var] = evaluate(Terms().read(value, var.sort), {})
        return [found.get(var, var.default) for var in variables]

    def core(self) -> list[Formula]:
        if not self._assumed or not self._has_cores:
            return list(self._assumed.values())
        with self._reply("(get-unsat-assumptions)") as reply:
            used = set(map(word, items(reply, "a list of names")))
        complete = used <= self._assumed.keys()
        return [assumption for label, assumption in self._assumed.items() if label in used or not complete]

    def close(self) -> None:
        self._process.close()

    @contextmanager
    def _reply(self, question: str) -> Iterator[Any]:
        """The reply to a question about the last check, to be taken apart inside the block."""
        remaining = self._deadline.remaining()
        (reply,) = self._ask([question], Deadline(None if remaining is None else remaining + _GRACE_SECONDS))
        try:
            yield reply
        except (ScriptError, KeyError):
            raise self._unexpected(reply, question) from None

    def _ask(self, commands: Sequence[str], deadline: Deadline, questions: int = 1) -> list[Sexpr]:
        """The replies to the last `questions` commands. Those before them must succeed."""
        replies: list[Sexpr] = []
        orders = len(commands) - questions
        try:
            for text in self._process.exchange("\n".join(commands) + "\n", deadline):
                for reply in self._parser.feed(text):
                    if len(replies) == len(commands) or (len(replies) < orders and word(reply) != "success"):
                        raise self._unexpected(reply, commands[min(len(replies), len(commands) - 1)])
                    replies.append(reply)
                if len(replies) == len(commands):
                    return replies[orders:]
        except ScriptError as error:
            raise self._process.failure(f"printed text that is not SMT-LIB: {error}") from None
        raise self._process.death()

    def _unexpected(self, reply: Sexpr, command: str) -> Unknown:
        return self._process.failure(f"answered {shown(reply)} to {shown(command)}")


class CommandBackend:
    def __init__(self, command: str) -> None:
        self._words = command_words(command)
        self._title = command.strip()

    @cached_property
    def version(self) -> str:
        """As it says itself. Raises `Unknown` if it does not speak SMT-LIB."""
        solver = self.solver()
        solver.greet(Deadline())
        solver.close()
        return solver.version

    def solver(self) -> CommandSolver:
        return CommandSolver(self._words, self._title)
