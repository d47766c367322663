"""Values for the BDD variables that a player sets, as functions of the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cegar.abstraction.atoms import Atoms, Label
from games.bdd import Bdd
from theories import build
from theories.syntax import FALSE, TRUE, Atom, Flag, Formula, Var

_FEW = 6
"""Up to so many functions are each made small. More share one circuit, which grows only as the BDD does."""
_EFFORT = 150_000
"""The BDD nodes that the search for constants may handle."""


def functions(atoms: Atoms, wanted: Bdd, context: Bdd, names: Mapping[Atom | Flag, Flag]) -> dict[Var, Formula]:
    """For each label's name a value, in terms of the other labels and of earlier names, in the order to assign them.

    They make the BDD true wherever in the context some values do. Each is false if it may be: one rule for all rings
    keeps generated code short.
    """
    manager, present = atoms.manager, atoms.manager.support(wanted)
    own = sorted((label for label in names if label in present), key=atoms.place.__getitem__)
    context = manager.and_exists(own, wanted, context & atoms.order(present.difference(own)))
    values = {name.var: FALSE for name in names.values()}
    if not own or context == manager.false:
        return dict(values.items())
    constants, wanted = _constants(atoms, manager.restrict(wanted, context), context, own)
    present = manager.support(wanted)
    varying = [label for label in own if label in present]
    found = _each(atoms, wanted, context, varying, names) if len(varying) <= _FEW else _circuit(atoms, wanted, names)
    fixed = {names[label].var: build.truth(value) for label, value in constants.items()}
    return {var: value for var, value in (values | fixed).items() if var not in found} | found


def _constants(
    atoms: Atoms, wanted: Bdd, context: Bdd, own: Sequence[Atom | Flag]
) -> tuple[dict[Atom | Flag, bool], Bdd]:
    """As many labels as halving finds can keep the value of one solution throughout, and what is then left to wish."""
    manager, guess, rest = atoms.manager, dict.fromkeys(own, False), wanted & context
    while rest != manager.true:
        label, high, low = manager.split(rest)
        rest = high if low == manager.false else low
        if isinstance(label, Atom | Flag) and label in guess:
            guess[label] = low == manager.false
    cube, pending, effort = manager.cube(own), [own], 0
    constants: dict[Atom | Flag, bool] = {}
    while pending and effort < _EFFORT:
        some, effort = pending.pop(0), effort + wanted.dag_size + context.dag_size
        narrower = manager.compose(wanted, {x: manager.true if guess[x] else manager.false for x in some})
        if context & ~manager.exists(cube, narrower) == manager.false:
            wanted = narrower
            constants |= {label: guess[label] for label in some}
        elif len(some) > 1:
            pending += (some[: len(some) // 2], some[len(some) // 2 :])
    return constants, wanted


def _test(label: Label, names: Mapping[Atom | Flag, Flag]) -> Formula:
    assert isinstance(label, Atom | Flag)
    return names.get(label, label)


def _each(
    atoms: Atoms, wanted: Bdd, context: Bdd, own: Sequence[Atom | Flag], names: Mapping[Atom | Flag, Flag]
) -> dict[Var, Formula]:
    manager, stages = atoms.manager, []
    for label in reversed(own):
        needed = ~manager.compose(wanted, {label: manager.false})
        wanted = manager.exists(manager.variables[label], wanted)
        stages.append((names[label].var, manager.restrict(needed, wanted & context)))
    memo: dict[Bdd, Formula] = {}
    return {var: manager.decode(value, lambda label: _test(label, names), memo) for var, value in reversed(stages)}


def _circuit(atoms: Atoms, wanted: Bdd, names: Mapping[Atom | Flag, Flag]) -> dict[Var, Formula]:
    """Follow the BDD from its root, going low at the player's nodes if that can end in true (Kukula, Shiple, 2000)."""
    manager, nodes, pending = atoms.manager, {}, [wanted]
    while pending:
        if (node := pending.pop()) not in nodes and node not in (manager.true, manager.false):
            nodes[node] = manager.split(node)
            pending += nodes[node][1:]
    downwards = sorted(nodes, key=lambda node: atoms.place[nodes[node][0]])
    viable: dict[Bdd, Formula] = {manager.true: TRUE, manager.false: FALSE}
    for node in reversed(downwards):
        label, high, low = nodes[node]
        either = (viable[high], viable[low])
        viable[node] = build.disj(either) if label in names else build.branch(_test(label, names), *either)
    ways: dict[Bdd, list[Formula]] = {wanted: [TRUE]}
    raised: dict[Var, list[Formula]] = {}
    for node in downwards:
        (label, high, low), here = nodes[node], build.disj(ways[node])
        test = _test(label, names)
        ways.setdefault(high, []).append(build.branch(test, here, FALSE))
        ways.setdefault(low, []).append(build.branch(test, FALSE, here))
        if label in names and isinstance(test, Flag):
            raised.setdefault(test.var, []).append(build.conj((here, build.neg(viable[low]))))
    return {var: build.disj(cases) for var, cases in raised.items()}
