"""One side's abstraction as a finite specification. It errs against the protagonist, whose machines thus really win.

On the base side the protagonist is the controller; on the dual side, the environment. The state is the location and the
predicates. Every other atom is observed, if the protagonist could know its value when it chooses, or else replied.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cegar.abstraction.lemmas import Scope
from cegar.abstraction.moves import HELPER
from cegar.engines.ltl.codes import Code
from cegar.engines.ltl.encoding.alphabet import Alphabet, Names
from cegar.engines.ltl.encoding.steps import MENU, Predicate, Site, Steps, Way, menu_flag
from cegar.engines.ltl.specification import Phase, Propositions, Rule, Specification
from games.bdd import Bdd
from games.graph import components
from games.objective import ltl
from games.strategy import Player
from smtbridge import Bridge
from theories import build
from theories.syntax import Atom, Flag, Formula, Sort, Var
from theories.walk import conditions, evaluate, variables

_MARKER = Flag(Var("all lemmas", Sort.BOOL, HELPER))


class Settings(NamedTuple):
    binary: bool = True
    most_starts: int = 64
    conflicts: Sequence[Mapping[Atom, bool]] = ()


class Layout(NamedTuple):
    """What one location's propositions mean."""

    site: Site
    alphabet: Alphabet
    way: Code
    rule: Rule


class Encoding:
    def __init__(self, steps: Steps, bridge: Bridge, settings: Settings) -> None:
        self.abstraction = steps.abstraction
        self.player = steps.player
        self.propositions = Propositions()
        self._steps = steps
        self._settings = settings
        self._manager = self.propositions.manager
        self._names = Names(self.propositions, settings.binary)
        self._valid: dict[tuple[Atom, ...], Formula] = {}
        problem = self.abstraction.problem
        cells, complete = self._initial_cells(bridge)
        self.narrowed = not complete and self.player is Player.ENVIRONMENT
        self.prelude = self.player is Player.ENVIRONMENT and len(cells) != 1
        """Whether the play has an extra first step, in which the environment picks its initial cell."""
        self._numbers = {name: number for number, name in enumerate(problem.location)}
        self.location = self._names.code(Phase.STATE, "location", len(self._numbers) + self.prelude)
        self.states = {name: Alphabet(self._names, {Phase.STATE: own}) for name, own in steps.predicates.items()}
        self._cleared = dict.fromkeys(self.propositions.of(Phase.STATE), self._manager.false)
        self.layouts = [self._layout(steps.site(name)) for name in problem.location]
        self.narrowed |= steps.narrowed
        rules = [layout.rule for layout in self.layouts]
        starts = [self._arrival(problem.start, {x: self._truth(on) for x, on in cell.items()}) for cell in cells]
        objective = problem.objective if self.player is Player.CONTROLLER else ltl.neg(problem.objective)
        leaves = steps.leaves
        if self.prelude:
            rules.append(self._prelude(starts))
            objective = ltl.next_step(objective)
            starts = [self._cleared | self._constants(self.location.write(len(self._numbers)))]
        initial = self._manager.disj(map(self._equal, starts)) if complete or self.prelude else self._any_start()
        self.specification = Specification(self.propositions, initial, tuple(rules), (), objective, leaves)

    def layout(self, state: Mapping[str, bool]) -> Layout:
        return self.layouts[self.location.read(state)]

    def _truth(self, value: bool) -> Bdd:
        return self._manager.true if value else self._manager.false

    def _constants(self, values: Mapping[str, bool]) -> dict[str, Bdd]:
        return {name: self._truth(value) for name, value in values.items()}

    def _equal(self, values: Mapping[str, Bdd]) -> Bdd:
        return self._manager.conj(self._manager.variables[name].equiv(value) for name, value in values.items())

    def _at(self, number: int) -> Bdd:
        return self.location.select([self._truth(k == number) for k in range(self.location.size)], self._names.branch)

    def _arrival(self, location: str, values: Mapping[Predicate, Bdd]) -> dict[str, Bdd]:
        """The state with these values of a location's predicates. Propositions that it has no use for are false."""
        there = self._constants(self.location.write(self._numbers[location]))
        return self._cleared | there | self.states[location].define(values)

    def _initial_cells(self, bridge: Bridge) -> tuple[list[dict[Predicate, bool]], bool]:
        """Some satisfiable initial cells, and whether they are all."""
        problem = self.abstraction.problem
        predicates = self._steps.predicates[problem.start]
        cells: list[dict[Predicate, bool]] = []
        with bridge.session() as session:
            session.add(problem.initial)
            while session.check():
                if len(cells) >= self._settings.most_starts:
                    return cells, False
                model = session.model(variables(*predicates))
                cells.append({x: bool(evaluate(x, model)) for x in predicates})
                session.add(build.disj(build.neg(x) if on else x for x, on in cells[-1].items()))
        return cells, True

    def _any_start(self) -> Bdd:
        """Over-approximates the initial cells."""
        abstraction, start = self.abstraction, self.abstraction.problem.start
        own, manager = self.states[start], abstraction.manager
        labels = abstraction.atoms.support(abstraction.initial)
        others = [x for x in labels if isinstance(x, Atom | Flag) and x not in own]
        cells = manager.exists(manager.cube(others), abstraction.lemmas.ordered(abstraction.initial))
        canonical = self._equal(self._arrival(start, {x: own.encode(x) for x in self._steps.predicates[start]}))
        return canonical & own.encode(abstraction.atoms.decode(cells))

    def _prelude(self, starts: Sequence[Mapping[str, Bdd]]) -> Rule:
        code = self._names.code(Phase.CHOSEN, "start", max(1, len(starts)))
        cases = starts or [self._cleared]
        following = {bit: code.select([start[bit] for start in cases], self._names.branch) for bit in self._cleared}
        false, some = self._manager.false, self.layouts[0].rule
        letters, events = (false,) * len(some.letters), ((false, false),) * len(some.events)
        return Rule(self._at(len(self._numbers)), (), self._truth(bool(starts)), (), following, letters, events)

    def _phases(self, site: Site) -> dict[Phase, list[Predicate]]:
        problem, base = self.abstraction.problem, self.player is Player.CONTROLLER
        menus = [*site.menus, *(menu for way in site.ways for menu in way.menus)]
        labels: list[Predicate] = [Flag(var) for var in problem.inputs if var.sort is Sort.BOOL]
        labels += [menu_flag(bit) for menu in menus for bit in menu.code.bits]
        labels += [flag for way in site.ways for flag in way.move.chosen_flags]
        found = conditions(site.domain, site.playable, *(x for way in site.ways for x in way.formulas()))
        labels += [label for label in found if isinstance(label, Flag)]
        compared = [label for label in found if isinstance(label, Atom)]
        for atom in compared:
            self.abstraction.atoms.bit(atom)
        labels += sorted(compared, key=self.abstraction.atoms.place.__getitem__)
        phases: dict[Phase, list[Predicate]] = {phase: [] for phase in Phase if phase is not Phase.OUTCOME}
        for label in dict.fromkeys([*self._steps.predicates[site.name], *labels]):
            if label in self.states[site.name]:
                phase = Phase.STATE
            elif isinstance(label, Flag) and label.var.tag == MENU:
                phase = Phase.CHOSEN
            elif self._steps.answers(label):
                phase = Phase.CHOSEN if base else Phase.REPLIED
            elif not self.abstraction.over_state(label):
                phase = Phase.OBSERVED if base else Phase.CHOSEN
            else:
                phase = Phase.OBSERVED
            phases[phase].append(label)
        return phases

    def _layout(self, site: Site) -> Layout:
        manager, base = self._manager, self.player is Player.CONTROLLER
        phases = self._phases(site)
        alphabet = Alphabet(self._names, phases)
        code = self._names.code(Phase.CHOSEN if base else Phase.REPLIED, "transition", len(site.ways))

        def by_way(cases: Sequence[Bdd]) -> Bdd:
            chosen = code.select(cases, self._names.branch)
            self.abstraction.meter.spend(5 * len(cases) + chosen.dag_size)
            return chosen

        def encoded(formulas: Sequence[Formula]) -> Bdd:
            return by_way([alphabet.encode(formula) for formula in formulas])

        arrivals = [self._after(way, alphabet) for way in site.ways]
        guard, playable = encoded([way.guard for way in site.ways]), alphabet.encode(site.playable)
        lemmas = [alphabet.encode(lemma) for lemma in self._lemmas(phases, alphabet)]
        replies = manager.cube(self.propositions.of(Phase.REPLIED))
        early = [manager.exists(replies, lemma) for lemma in lemmas]
        late = [lemma for lemma, projected in zip(lemmas, early, strict=True) if lemma != projected]
        legal = [alphabet.encode(site.domain), *early, *([playable] if base else [])]
        rule = Rule(
            self._at(self._numbers[site.name]),
            tuple(part for part in legal if part != manager.true),
            guard if base else playable,
            tuple(late if base else [guard, *late]),
            {bit: by_way([arrival[bit] for arrival in arrivals]) for bit in self._cleared},
            tuple(map(encoded, zip(*(way.letters for way in site.ways), strict=True))),
            tuple(
                (encoded([falls for falls, _ in pairs]), encoded([rises for _, rises in pairs]))
                for pairs in zip(*(way.events for way in site.ways), strict=True)
            ),
        )
        return Layout(site, alphabet, code, rule)

    def _after(self, way: Way, alphabet: Alphabet) -> dict[str, Bdd]:
        target = self.abstraction.problem.transitions[way.transition].target
        return self._arrival(target, {predicate: alphabet.encode(image) for predicate, image in way.images.items()})

    def _lemmas(self, phases: Mapping[Phase, Sequence[Predicate]], alphabet: Alphabet) -> Iterator[Formula]:
        """Valid formulas that rule out combinations of the location's atoms."""
        table = self.abstraction.atoms
        present = [label for labels in phases.values() for label in labels if isinstance(label, Atom)]
        links: dict[Var, list[Var]] = {}
        for atom in present:
            for var in table.variables(atom):
                links.setdefault(var, []).extend(table.variables(atom))
        for cluster in components(links):
            yield self._about(tuple(atom for atom in present if table.variables(atom)[0] in cluster))
        for conflict in self._settings.conflicts:
            if all(atom in alphabet for atom in conflict):
                yield build.disj(build.neg(atom) if value else atom for atom, value in conflict.items())

    def _about(self, cluster: tuple[Atom, ...]) -> Formula:
        if cluster not in self._valid:
            table, lemmas, manager = self.abstraction.atoms, self.abstraction.lemmas, self.abstraction.manager
            # Lemmas are found by a BDD's support. This one reads all the atoms, and is true given the marker.
            marker = table.bit(_MARKER)
            known = lemmas.consistent(marker | manager.cube(cluster), marker, Scope(frozenset(), {}))
            valid = manager.restrict(known, marker) & lemmas.order(cluster)
            self.abstraction.meter.spend(20 * valid.dag_size)
            self._valid[cluster] = table.decode(valid)
        return self._valid[cluster]
