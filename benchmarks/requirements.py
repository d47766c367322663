"""Specifications that grow in their number of requirements. Each comes in a realizable and an unrealizable form.

    python -m benchmarks.requirements NAME N [--unrealizable] [--scramble SEED] > spec.issy

Each family's docstring argues both verdicts, for N of 2 or more. They are model-labelled. --scramble renames the
variables and shuffles declarations and requirements, which changes no verdict and should not change the time much.
"""

from __future__ import annotations

import argparse
import random
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import combinations

FAMILIES: dict[str, Callable[[Spec, int, bool], None]] = {}


def family(build: Callable[[Spec, int, bool], None]) -> Callable[[Spec, int, bool], None]:
    FAMILIES[build.__name__] = build
    return build


@dataclass
class Spec:
    variables: list[tuple[str, str]] = field(default_factory=list)
    rules: list[str] = field(default_factory=list)

    def declare(self, kind: str, *names: str) -> None:
        self.variables += [(kind, name) for name in names]

    def assume(self, *formulas: str) -> None:
        self.rules += [f"assume {f}" for f in formulas]

    def demand(self, *formulas: str) -> None:
        self.rules += [f"assert {f}" for f in formulas]

    def at_most_one(self, names: Iterable[str]) -> None:
        self.demand(*(f"G !([{a}'] && [{b}'])" for a, b in combinations(names, 2)))

    def text(self, seed: int | None = None) -> str:
        variables, rules, names = list(self.variables), list(self.rules), {}
        if seed is not None:
            rng = random.Random(seed)
            rng.shuffle(variables)
            rng.shuffle(rules)
            names = {name: "v_" + "".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=8)) for _, name in variables}
        lines = [f"{kind} {name}" for kind, name in variables] + [
            "",
            "formula {",
            *(f"    {r}" for r in rules),
            "}",
            "",
        ]
        return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), "\n".join(lines))


def any_of(names: Iterable[str]) -> str:
    return "(" + " || ".join(f"[{name}']" for name in names) + ")"


@family
def tanks(s: Spec, n: int, bad: bool) -> None:
    """Independent parts. A pump that takes 3 beats rain of 2, and never gains on rain of 3."""
    for i in range(n):
        s.declare("input int", f"rain{i}")
        s.declare("state int", f"level{i}")
        s.assume(f"G ([rain{i} >= 0] && [rain{i} <= {3 if bad and i == n // 2 else 2}])")
        s.demand(
            f"G ([level{i}' = level{i} + rain{i}] || [level{i}' = level{i} + rain{i} - 3])", f"G F [level{i} <= 10]"
        )


@family
def grants(s: Spec, n: int, bad: bool) -> None:
    """Responses that share a budget. Round robin, with a rest after each grant; unassumed, the sun need not shine."""
    grant = [f"grant{i}" for i in range(n)]
    s.declare("input bool", "sun", *(f"ask{i}" for i in range(n)))
    s.declare("state bool", *grant)
    s.declare("state int", "credit")
    s.assume("[credit >= 0]", *([] if bad else ["G F [sun]"]))
    s.at_most_one(grant)
    s.demand("G [credit >= 0]", f"G ({any_of(grant)} -> [credit' = credit - 7])")
    s.demand(f"G ((!{any_of(grant)} && [sun]) -> [credit' = credit + 1])")
    s.demand(f"G ((!{any_of(grant)} && ![sun]) -> [credit' = credit])")
    s.demand(*(f"G ([ask{i}] -> F [grant{i}'])" for i in range(n)))


@family
def latches(s: Spec, n: int, bad: bool) -> None:
    """Safety rules with memory: a siren sounds from its alarm to its acknowledgement, and only after an alarm.
    In the unrealizable form one rule forbids the first and the last siren together."""
    siren = [f"siren{i}" for i in range(n)]
    s.declare("state int", "noise")
    s.assume("[noise = 0]")
    for i in range(n):
        s.declare("input bool", f"alarm{i}", f"ack{i}")
        s.declare("state bool", siren[i])
        s.demand(f"G ([alarm{i}] -> ([siren{i}'] W [ack{i}]))", f"G ([ack{i}] -> (![siren{i}'] W [alarm{i}]))")
    s.demand(f"G ({any_of(siren)} -> [noise' = noise + 1])", f"G (!{any_of(siren)} -> [noise' = 0])", "G [noise >= 0]")
    if bad:
        s.demand(f"G !([siren0'] && [siren{n - 1}'])")


@family
def delay(s: Spec, n: int, bad: bool) -> None:
    """A delay line, which has 2^n states. The unrealizable form also needs an echo of the first step in any case."""
    s.declare("input int", "sample")
    s.declare("state bool", "echo")
    s.demand(f"G ([sample > 100] <-> {'X ' * n}[echo'])")
    if bad:
        s.demand(f"{'X ' * n}[echo']")


@family
def timers(s: Spec, n: int, bad: bool) -> None:
    """A ring of watchdogs; neighbours cannot be reset together.

    Resetting the even, then the odd ones keeps all at 1 or less, as n is rounded up to even. In the unrealizable form
    the first may be reset only once it is past its limit.
    """
    n += n % 2
    for i in range(n):
        s.declare("input bool", f"tick{i}")
        s.declare("state bool", f"reset{i}")
        s.declare("state int", f"timer{i}")
        s.assume(f"[timer{i} = 0]")
        s.demand(
            f"G ([reset{i}'] -> [timer{i}' = 0])", f"G ((![reset{i}'] && [tick{i}]) -> [timer{i}' = timer{i} + 1])"
        )
        s.demand(f"G ((![reset{i}'] && ![tick{i}]) -> [timer{i}' = timer{i}])", f"G [timer{i} <= {50 + i}]")
        s.demand(f"G !([reset{i}'] && [reset{(i + 1) % n}'])")
    if bad:
        s.demand("G ([reset0'] -> [timer0 > 50])")


@family
def queues(s: Spec, n: int, bad: bool) -> None:
    """One server empties each queue in turn: it takes 2 while at most 1 arrives. Taking 1 gains nothing."""
    serve = [f"serve{i}" for i in range(n)]
    s.declare("state bool", *serve)
    s.at_most_one(serve)
    for i in range(n):
        s.declare("input int", f"arrive{i}")
        s.declare("state int", f"queue{i}")
        s.assume(f"G ([arrive{i} >= 0] && [arrive{i} <= 1])")
        s.demand(f"G ([serve{i}'] -> [queue{i}' = queue{i} + arrive{i} - {1 if bad and i == n // 2 else 2}])")
        s.demand(f"G (![serve{i}'] -> [queue{i}' = queue{i} + arrive{i}])", f"G F [queue{i} <= 0]")


@family
def fair(s: Spec, n: int, bad: bool) -> None:
    """n fairness pairs. A job is served after a countdown of the environment's choosing; round robin serves them all.

    In the unrealizable form the first job is served only while it asks, and it asks only while another's countdown
    runs.
    """
    serve = [f"serve{i}" for i in range(n)]
    s.declare("state bool", *serve)
    s.declare("input int", "work")
    s.declare("state int", "left")
    s.at_most_one(serve)
    s.demand(f"G ({any_of(serve)} -> ([left <= 0] && [left' = work]))", f"G (!{any_of(serve)} -> [left' = left - 1])")
    for i in range(n):
        s.declare("input bool", f"ask{i}")
        s.demand(f"(G F [ask{i}]) -> (G F [serve{i}'])")
    if bad:
        s.demand("G ([serve0'] -> [ask0])")


@family
def pipeline(s: Spec, n: int, bad: bool) -> None:
    """A chain of bounded buffers. An item can pass the whole chain in one step; a blocked exit holds one back, and the
    next step is free and brings none. With no such promise, a blocked exit fills them all."""
    s.declare("input bool", "feed", "blocked")
    if not bad:
        s.assume("G ([blocked] -> X (![blocked] && ![feed]))")
    for i in range(n):
        s.declare("state int", f"buffer{i}", f"pass{i}")
        s.assume(f"[buffer{i} = 0]")
        s.demand(f"G ([pass{i}' = 0] || [pass{i}' = 1])", f"G ([buffer{i} >= 0] && [buffer{i} <= 20])")
        if i:
            s.demand(f"G [buffer{i}' = buffer{i} + pass{i - 1}' - pass{i}']")
    s.demand("G ([feed] -> [buffer0' = buffer0 + 1 - pass0'])", "G (![feed] -> [buffer0' = buffer0 - pass0'])")
    s.demand(f"G ([blocked] -> [pass{n - 1}' = 0])")


def deadline(n: int, bad: bool) -> str:
    """In TSL, which has bounded operators. After a start the job needs n steps: n are enough, and n - 1 are not."""
    return f"""inp Bool start
var Int left
SPECIFICATION
initially assume {{ eq left i0(); }}
always guarantee {{
    (start && lte left i0()) <-> [left <- i{n}()];
    [left <- i{n}()] || [left <- sub left i1()] || [left <- left];
    start -> X F[0:{n - bad}] lte left i0();
}}
"""


def write(name: str, n: int, bad: bool = False, seed: int | None = None) -> tuple[str, str]:
    """The file's extension, and its text."""
    if name == "deadline":
        return "tslmt", deadline(n, bad)
    spec = Spec()
    FAMILIES[name](spec, n, bad)
    return "issy", spec.text(seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", choices=[*FAMILIES, "deadline"])
    parser.add_argument("n", type=int)
    parser.add_argument("--unrealizable", action="store_true")
    parser.add_argument("--scramble", type=int, metavar="SEED")
    given = parser.parse_args()
    print(write(given.name, given.n, given.unrealizable, given.scramble)[1], end="")
