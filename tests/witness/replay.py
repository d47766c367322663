"""Recording plays, judging them by a plain interpreter of the arena, and replaying them on what the writers wrote."""

import itertools
import re
import shutil
import subprocess
from fractions import Fraction

import pytest

from cegar.options import Options
from cegar.solve import solve
from frontends import read_text
from games.objective import ltl
from games.problem import at
from games.strategy import Player
from smtbridge import Bridge, Deadline
from tests.witness.infix import Names, parse
from theories.syntax import Sort
from theories.walk import evaluate
from witness.playing.monitored import Monitored
from witness.playing.opponent import RandomOpponent
from witness.program.lowering import lower
from witness.program.model import chosen_state
from witness.writers import EXTENSIONS, render
from witness.writers.names import memory_names

spot = pytest.importorskip("spot")
buddy = pytest.importorskip("spot.buddy")
FLAGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror"]
needs_cc = pytest.mark.skipif(shutil.which("cc") is None, reason="there is no C compiler")


def solved_text(text, format="prog"):
    bridge = Bridge(deadline=Deadline(300))
    problem = read_text(text, format=format, bridge=bridge).problem
    return problem, solve(problem, Options(), bridge).strategy, bridge


def record(problem, strategy, bridge, steps, length):
    """Seeded plays with that many steps in all. A play ends early if its numbers grow too large for C."""
    plays = []
    while steps and len(plays) < 1000:
        opponent = RandomOpponent(Monitored(problem, strategy, bridge), bridge, seed=len(plays))
        plays.append(list(itertools.takewhile(modest, (opponent.step() for _ in range(min(length, steps))))))
        steps -= len(plays[-1])
    return [play for play in plays if play]


def modest(step):
    values = (*step.inputs.values(), *step.outputs.values(), *step.next_state.values())
    return all(max(abs(value.numerator), value.denominator) < 2**24 for value in values)


def valuation(problem, step):
    values = {at(name).var: name == step.location for name in problem.location}
    for declared, named in (
        (problem.state, step.state),
        (problem.inputs, step.inputs),
        (problem.outputs, step.outputs),
    ):
        values |= {var: named[var.name] for var in declared}
    return values | {var.next: step.next_state[var.name] for var in problem.state}


def assert_legal(problem, step, values):
    transition = problem.transitions[step.transition]
    assert (transition.source, transition.target) == (step.location, step.target)
    assert evaluate(problem.location[step.location].playable, values)
    assert evaluate(transition.guard, values)
    assert all(values[var.next] == evaluate(update, values) for var, update in transition.updates.items())
    assert all(value.denominator == 1 for var, value in values.items() if var.sort is Sort.INT)


def allows(automaton, condition, truths):
    """Whether an edge's condition holds of the propositions' values, by name."""
    for name, truth in truths.items():
        index = automaton.register_ap(spot.formula.ap(name))
        condition = buddy.bdd_restrict(condition, buddy.bdd_ithvar(index) if truth else buddy.bdd_nithvar(index))
    return condition != buddy.bddfalse


def judge(problem, winner, plays):
    """Every step is legal, and no play has a prefix after which the winner's goal can no longer hold."""
    goal = problem.objective if winner is Player.CONTROLLER else ltl.neg(problem.objective)
    leaves = {formula: f"p{index}" for index, formula in enumerate(ltl.propositions(goal))}
    monitor = spot.translate(ltl.render(goal, leaves.get), "monitor", "any", "low")
    letters, moves = {}, {}
    for play in plays:
        assert play[0].location == problem.start and evaluate(problem.initial, valuation(problem, play[0]))
        assert all((a.target, a.next_state) == (b.location, b.state) for a, b in itertools.pairwise(play))
        states = frozenset([monitor.get_init_state_number()])
        for step in play:
            if (key := repr(step[:7])) not in letters:
                assert_legal(problem, step, values := valuation(problem, step))
                letters[key] = tuple(evaluate(formula, values) for formula in leaves)
            if (states, letters[key]) not in moves:
                truths = dict(zip(leaves.values(), letters[key], strict=True))
                edges = (edge for state in states for edge in monitor.out(state))
                moves[states, letters[key]] = frozenset(e.dst for e in edges if allows(monitor, e.cond, truths))
            states = moves[states, letters[key]]
            assert states, f"the objective is broken by {step}"


def load(text):
    module = {"__name__": "generated"}
    exec(compile(text, "generated.py", "exec"), module)
    return module


def on_python(text, winner, plays):
    module = load(text)
    for play in plays:
        machine = module["Controller"](play[0].state) if winner is Player.CONTROLLER else module["Counterstrategy"]()
        for step in play:
            assert (machine.location, machine.state) == (step.location, step.state)
            if winner is Player.CONTROLLER:
                assert machine.step(step.inputs) == step.outputs | {x: step.next_state[x] for x in module["CHOSEN"]}
            else:
                assert machine.inputs() == step.inputs
                machine.step(step.outputs, step.next_state, location=step.target)
            assert (machine.location, machine.state) == (step.target, step.next_state)


DRIVER = """
#include <stdio.h>
#include "strategy.c"
static int64_t get(void) { long long n = 0; return scanf("%lld", &n) == 1 ? n : -1; }
int main(void) {
    static P_machine m; static P_inputs in; static P_outputs out; static P_state state;
    for (int64_t command; (command = get()) >= 0;) {
        P_status status;
        int failed = 0;
        static const P_outputs blank;
        out = blank;
        READ
        if (command == 0) status = INIT; else status = STEP;
        printf("%d %d", (int)status, (int)m.location);
        PRINT
        BROKEN
        printf(" %d\\n", failed);
    }
    return 0;
}
"""


class CProgram:
    """The generated C with a driver, which reads a command, inputs, outputs and state, and prints the result."""

    def __init__(self, text, problem, winner, folder):
        self.problem = problem
        self.chosen = chosen_state(problem) if winner is Player.CONTROLLER else ()
        prefix = re.search(r"\} (\w+)_status;", text)[1]

        def fields(kind, owner):
            body = re.search(rf"typedef struct \{{\n((?:    .*\n)*)\}} {prefix}_{kind};", text)[1]
            for sort, name in re.findall(r"^    (\w+) (\w+);", body, re.MULTILINE):
                parts = (".numerator", ".denominator") if sort.endswith("ratio") else ("",) * (sort != "char")
                yield from (f"{owner}.{name}{part}" for part in parts)

        moves = [*fields("inputs", "in"), *fields("outputs", "out")]
        given = moves[: len(self.numbers({}, {}, {})) - len(list(fields("state", "")))]
        code = {
            "READ": "".join(f"{field} = get();" for field in (*given, *fields("state", "state"))),
            "PRINT": "".join(f'printf(" %lld", (long long){x});' for x in (*moves, *fields("state", "m.state"))),
            "BROKEN": "while (P_broken(&m, failed)) failed++;" * (winner is Player.CONTROLLER),
            "INIT": "P_init(&m, &state)" if winner is Player.CONTROLLER else "P_init(&m)",
            "STEP": "P_step(&m, &in, &out)"
            if winner is Player.CONTROLLER
            else "P_choose(&m, &in) ? (P_status)1 : P_step(&m, &out, (int)command - 1, &state)",
        }
        driver = re.sub("|".join(code), lambda word: code[word[0]], DRIVER)
        (folder / "strategy.c").write_text(text)
        (folder / "driver.c").write_text(re.sub(r"\bP_(?=[a-z]+\b)", f"{prefix}_", driver))
        self._binary = folder / "driver"
        compiled = subprocess.run(
            ["cc", *FLAGS, "-o", self._binary, folder / "driver.c"], capture_output=True, text=True
        )
        assert compiled.returncode == 0, compiled.stderr[:3000]

    def numbers(self, inputs, outputs, state, chosen=()):
        found = []
        for declared, named in zip(
            (self.problem.inputs, (*self.problem.outputs, *chosen), self.problem.state),
            (inputs, outputs, state),
            strict=True,
        ):
            for var in declared:
                value = Fraction(named.get(var.name, 0))
                found += [value.numerator, value.denominator] if var.sort is Sort.REAL else [int(value)]
        return found

    def run(self, commands, broken=False):
        text = "\n".join(" ".join(map(str, command)) for command in commands)
        lines = subprocess.run([self._binary], input=text, capture_output=True, text=True, check=True).stdout
        return [list(map(int, line.split()))[: None if broken else -1] for line in lines.splitlines()]


def on_c(text, problem, winner, plays, folder):
    """The number of steps that agree."""
    program = CProgram(text, problem, winner, folder)
    places = list(problem.location)
    commands, expected = [], []
    for play in plays:
        commands.append([0, *program.numbers({}, {}, play[0].state)])
        expected.append([0, places.index(problem.start)])
        for step in play:
            numbers = program.numbers(step.inputs, step.next_state | step.outputs, step.next_state, program.chosen)
            shown = (step.inputs, {}, {}) if winner is Player.CONTROLLER else ({}, step.outputs, step.next_state)
            commands.append([step.transition + 1, *program.numbers(*shown)])
            expected.append([0, places.index(step.target), *numbers])
    for command, got, wanted in zip(commands, program.run(commands), expected, strict=True):
        assert got == wanted if command[0] else got[:2] == wanted
    return len(commands) - len(plays)


def on_hoa(text, program, plays):
    """In each step the opponent's propositions leave one edge, whose choices are true of the step."""
    problem, cells = program.problem, memory_names(program)
    automaton = spot.automaton(text)
    names = [ap.ap_name() for ap in automaton.ap()]
    own = set(spot.get_synthesis_output_aps(automaton))
    numeric = {name for name in own if re.match(r"\S+ = ", name)}
    where = re.search(r"^where:((?:\n  .*)*)", text, re.MULTILINE)
    strings = [re.sub(r"\\(.)", r"\1", x) for x in re.findall(r'"((?:[^"\\]|\\.)*)"', where[1] if where else "")]
    definitions = dict(zip(strings[::2], strings[1::2], strict=True))
    for play in plays:
        state = automaton.get_init_state_number()
        memory = {cell.var: evaluate(cell.initial, valuation(problem, play[0])) for cell in program.memory}
        for step in play:
            values = {f"@{x}": x == step.location for x in problem.location}
            values |= {f"@{x}'": x == step.target for x in problem.location} | step.state | step.inputs | step.outputs
            values |= {f"{name}'": value for name, value in step.next_state.items()}
            values |= {cells[x]: value for x, value in memory.items()}
            memory = {cell.var: evaluate(cell.update, valuation(problem, step) | memory) for cell in program.memory}
            look = Names(values | {f"{cells[x]}'": value for x, value in memory.items()}, definitions)
            truths = {name: look.of(name) for name in names}
            seen = {name: truth for name, truth in truths.items() if name not in own}
            (edge,) = (edge for edge in automaton.out(state) if allows(automaton, edge.cond, seen))
            chosen = {name: truth for name, truth in truths.items() if name in own and not (truth and name in numeric)}
            assert allows(automaton, edge.cond, seen | chosen)
            assert not numeric or not allows(automaton, edge.cond, seen | dict.fromkeys(numeric, False))
            state = edge.dst
            assert automaton.get_state_names()[state].startswith(step.target)


class Smv:
    def __init__(self, text):
        body = re.sub(r"--.*", "", text)
        self.declared = re.findall(r"^  (\w+) : (.*);", body.partition("DEFINE")[0], re.MULTILINE)
        self.definitions = dict(re.findall(r"^  ([\w()]+) :=\s*(case.*?esac|.*?);", body, re.MULTILINE | re.DOTALL))
        self.sections = dict(re.findall(r"^(INIT|INVAR|INVARSPEC|LTLSPEC)\s(.*?);", body, re.MULTILINE | re.DOTALL))
        self.places = self.declared[0][1].strip("{}").split(", ") if "{" in self.declared[0][1] else []
        for expression in self.definitions.values():
            parse(expression)


def on_smv(text, problem, winner, plays):
    """The model follows each play, and its constraints and invariant hold in every step."""
    model = Smv(text)
    names = [name for name, _ in model.declared]
    place = {name: [spelt] for name, spelt in zip(problem.location, model.places, strict=False)}
    constants = {name: name for name in model.places}
    for play in plays:
        kept = None
        for step in play:
            free = (
                step.inputs.values()
                if winner is Player.CONTROLLER
                else (*step.outputs.values(), *step.next_state.values(), *place.get(step.target, ()))
            )
            values = dict(zip(names, (*place.get(step.location, ()), *step.state.values(), *free), strict=False))
            look = Names(constants | values | (kept or {}), model.definitions)
            if kept is None:
                assert look.of(model.sections["INIT"])
                look.values |= {x: look(f"init({x})") for x in names if f"init({x})" in model.definitions}
            assert values.items() <= look.values.items()
            assert look.of(model.sections["INVAR"]) and look.of(model.sections["INVARSPEC"])
            kept = {x: look(f"next({x})") for x in names if f"next({x})" in model.definitions}


def assert_dot(text):
    """Every line is a statement of the few kinds that are written, and every arrow joins declared nodes."""
    string = r'"(?:[^"\\\n]|\\.)*"'
    label = rf"label={string}(?: \+ {string})*"
    head, *lines, tail = text.splitlines()
    assert re.fullmatch(r"digraph \w+ \{", head) and tail == "}"
    declared = set()
    for line in lines[1:]:
        source, target = re.fullmatch(
            rf"  (\w+)(?: -> (\w+))?(?: \[(?:(?:{label}|\w+=\w+)(?:, )?)+\])?;", line
        ).groups()
        assert target is None or {source, target} <= declared
        declared.add(source)
    assert re.fullmatch(rf"  {label};", lines[0])


def on_all(problem, strategy, bridge, folder, plays, **options):
    """Write every format and replay on it. Returns the texts, and the number of steps that C took."""
    program = lower(problem, strategy, bridge, **options)
    texts = {extension: render(program, extension) for extension in EXTENSIONS}
    short = [play[:30] for play in plays[:3]]
    on_python(texts[".py"], strategy.winner, plays)
    on_hoa(texts[".hoa"], program, short)
    on_smv(texts[".smv"], problem, strategy.winner, short)
    assert_dot(texts[".dot"])
    return texts, on_c(texts[".c"], problem, strategy.winner, plays, folder)
