"""From text to verdict: a file is won by whoever wins the game that it was written from."""

import random
from typing import NamedTuple

from frontends import read_text
from frontends.translate import translate
from fuzz import explicit, lustre_programs, specifications
from fuzz.arenas import Dice, Game
from fuzz.solving import agree, bridge, verdict
from games.objective import ltl
from games.objective.ltl import Prop, always, implies
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition
from theories.syntax import TRUE, Flag, Sort, Var

_INPUTS, _OUTPUTS = (tuple(Var(name, Sort.BOOL) for name in names) for names in ("ab", "xy"))
_SECTIONS = {"INITIALLY": _INPUTS, "PRESET": _OUTPUTS, "REQUIRE": _INPUTS, "ASSERT": _OUTPUTS}
_SECTIONS |= {"ASSUME": _INPUTS, "GUARANTEE": _OUTPUTS}


class File(NamedTuple):
    format: str
    text: str
    game: Game | None = None

    def __repr__(self):
        return f"{self.game or ''}\nas {self.format}:\n{self.text}"

    def read(self):
        return read_text(self.text, format=self.format).problem


def translation(rng):
    dice = Dice(rng, "lia")
    game = dice.pick(specifications.contract, specifications.of_parts, specifications.on_an_arena)(rng)
    to = dice.pick("issy", "llissy")
    return File(to, translate(game.problem, to, bridge()), game)


def _tlsf_formula(dice, own, depth):
    """Its text, and its meaning as a function of what the signals mean."""
    if depth == 0:
        signal = dice.pick(*own * 3, *_INPUTS, *_OUTPUTS)
        return signal.name, lambda means: means(signal)
    operator = dice.pick("!", "X", "G", "F", "&&", "||", "->", "->", "<->", "U", "W", "R", "F[0:2]", "G[1:2]", "X[2]")
    unary = operator[0] in "!XFG"
    texts, meanings = zip(*(_tlsf_formula(dice, own, dice.pick(*range(depth))) for _ in range(2 - unary)), strict=True)
    special = {
        "->": implies,
        "<->": ltl.iff,
        "F[0:2]": lambda x: ltl.window("F", 0, 2, x),
        "G[1:2]": lambda x: ltl.window("G", 1, 2, x),
        "X[2]": lambda x: ltl.next_step(ltl.next_step(x)),
    }
    join = special.get(operator, lambda *operands: ltl.apply(operator[0], *operands))
    text = f"({operator} {texts[0]})" if unary else f"({texts[0]} {operator} {texts[1]})"
    return text, lambda means: join(*(meaning(means) for meaning in meanings))


def tlsf(rng):
    """The game spells out what the sections mean. A Moore machine sees each input a step late."""
    dice = Dice(rng, "lia")
    moore, strict = dice.pick(False, True), dice.pick(False, True)

    def means(signal):
        return ltl.next_step(Prop(Flag(signal))) if moore and signal in _INPUTS else Prop(Flag(signal))

    sections, meanings = [], []
    for name, own in _SECTIONS.items():
        count = dice.pick(0, 1, 1) if name in ("ASSERT", "GUARANTEE") else dice.pick(0, 0, 1)
        made = [_tlsf_formula(dice, own, 1 if name in ("INITIALLY", "PRESET") else 2) for _ in range(count)]
        sections += [f"{name} {{ {text}; }}" for text, _ in made]
        meanings.append(ltl.conj(meaning(means) for _, meaning in made))
    initially, preset, required, asserted, assumed, guaranteed = meanings
    held = ltl.apply("W", asserted, ltl.neg(required)) if strict else ltl.TOP
    owed = guaranteed if strict else ltl.conj((always(asserted), guaranteed))
    objective = implies(initially, ltl.conj((preset, held, implies(ltl.conj((always(required), assumed)), owed))))
    semantics = ("Moore" if moore else "Mealy") + ",Strict" * strict
    info = f'INFO {{ TITLE: "" DESCRIPTION: "" SEMANTICS: {semantics} TARGET: Mealy }}'
    text = "\n".join([info, "MAIN { INPUTS { a; b; } OUTPUTS { x; y; }", *sections, "}"])
    arena = (Location("run"),), "run", TRUE, (Transition("run", "run", TRUE, {}),)
    problem = Problem("random", _INPUTS, _OUTPUTS, (), *arena, demand(objective))
    return File("tlsf", text, Game(problem, dict.fromkeys((*_INPUTS, *_OUTPUTS), (False, True))))


def lustre(rng):
    nodes = lustre_programs.Maker(random.Random(rng.randint(0, 2**32))).program()
    return File("lustre", lustre_programs.text(nodes, rng.randint(0, 1) == 1))


def as_explicit(file):
    return agree(verdict(file.read()), explicit.winner(file.game))


def by_both_engines(file):
    """What the text means is for `test_lustre` to say. Here its verdict is checked, and compared if there are two."""
    first = verdict(problem := file.read(), engine="smt")
    return agree(first, verdict(problem, engine="symbolic", seconds=0.2)) or first
