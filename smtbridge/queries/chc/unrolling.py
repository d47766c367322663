"""Finding a shortest derivation of false by unrolling the clauses (bounded model checking)."""

from __future__ import annotations

from itertools import count

from smtbridge.errors import Unknown
from smtbridge.horn import Relation
from smtbridge.queries.chc.rules import Rule, Rules, renaming
from smtbridge.session import Prover
from theories import build
from theories.syntax import Flag, Formula, Sort, Var
from theories.walk import variables


def derivation(prover: Prover, rules: Rules) -> list[int]:
    """The clauses along one. If there is none, it raises `Unknown`, which may be only at the deadline."""
    levels: list[dict[Var, Rule]] = []
    reached: dict[Relation | None, Formula] = {None: build.truth(True)}
    with prover.session() as session:
        for depth in count():
            taken = {Var(str(r.clause), Sort.BOOL, f"#taken{depth}"): r for r in rules.all if r.source in reached}
            if not taken:
                break
            levels.append(taken)
            entries: dict[Relation | None, list[Formula]] = {}
            for flag, rule in taken.items():
                session.add(build.implies(Flag(flag), build.conj((reached[rule.source], _at(rule.step, depth)))))
                entries.setdefault(rule.target, []).append(Flag(flag))
            reached = {target: build.disj(flags) for target, flags in entries.items()}
            if None in reached and session.check([reached.pop(None)]):
                values = session.model(flag for level in levels for flag in level)
                path: list[Rule] = []
                for level in reversed(levels):
                    target = path[-1].source if path else None
                    path.append(next(rule for flag, rule in level.items() if values[flag] and rule.target == target))
                return [rule.clause for rule in reversed(path)]
            prover.deadline.enforce()
    raise Unknown("the clauses have no derivation of false")


def _at(step: Formula, depth: int) -> Formula:
    """A copy of the step whose state before is the state after of the copy one shallower."""
    states = {"#before": f"#state{depth}", "#after": f"#state{depth + 1}"}
    old = variables(step)
    return renaming(old, [var.tagged(states.get(var.tag, f"{var.tag}#{depth}")) for var in old])(step)
