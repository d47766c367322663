"""The steps from each location, as formulas over the present and the players' choices, with finite menus of numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.abstraction.moves import HELPER, Move, replace
from cegar.abstraction.product import located
from cegar.engines.ltl.codes import Code, width
from cegar.engines.ltl.encoding.finite import Spelling
from games.bdd import Bdd
from games.objective import ltl
from games.strategy import Player
from theories import build
from theories.protocol import Rank
from theories.syntax import Atom, Expr, Flag, Formula, Sort, Term, Var
from theories.walk import Substitution, atoms, substitute, variables

Predicate: TypeAlias = Atom | Flag
MENU = "*"
"""The tag of the flags that pick an entry of a menu."""


class Menu(NamedTuple):
    var: Var
    code: Code
    terms: Sequence[Term]
    """Over what the chooser sees, and the variables of later menus."""


class Way(NamedTuple):
    """One transition."""

    transition: int
    move: Move
    general: Move
    """The move before impossible cases were dropped."""
    guard: Formula
    images: Mapping[Predicate, Formula]
    """Where each predicate of the target holds afterwards."""
    letters: tuple[Formula, ...]
    events: tuple[tuple[Formula, Formula], ...]
    menus: tuple[Menu, ...] = ()

    def formulas(self) -> Iterator[Formula]:
        yield from (self.guard, *self.letters, *self.images.values())
        yield from (event for pair in self.events for event in pair)

    def rewritten(self, new: Callable[[Formula], Formula]) -> Way:
        return self._replace(
            guard=new(self.guard),
            images={predicate: new(image) for predicate, image in self.images.items()},
            letters=tuple(map(new, self.letters)),
            events=tuple((new(falls), new(rises)) for falls, rises in self.events),
        )


class Site(NamedTuple):
    """One location."""

    name: str
    domain: Formula
    playable: Formula
    ways: Sequence[Way]
    menus: tuple[Menu, ...] = ()


def menu_flag(bit: str) -> Flag:
    return Flag(Var(bit, Sort.BOOL, MENU))


class Steps:
    """Only the protagonist's numbers are put on menus, so a missing entry costs no soundness."""

    def __init__(
        self, abstraction: Abstraction, player: Player, ranks: Sequence[Rank], breadth: int, spelling: Spelling | None
    ) -> None:
        self.abstraction = abstraction
        self.player = player
        self.leaves = ltl.propositions(abstraction.problem.objective)
        self.narrowed = False
        """Whether a menu was cut to the breadth."""
        self._atoms = abstraction.atoms
        self._ranks = {rank: None if _flags(rank) else _events(rank, "", "") for rank in ranks}
        """With their events, where those are the same in all locations."""
        self._breadth = breadth
        self._spelling = spelling
        self.predicates = self._predicates()
        """By location: those whose values can still decide the play, in BDD order."""

    def _predicates(self) -> dict[str, list[Predicate]]:
        live: dict[str, set[Predicate]] = {name: set() for name in self.abstraction.problem.location}
        for vertex, scope in zip(self.abstraction.vertices, self.abstraction.scopes, strict=True):
            live[vertex.location].update(x for x in scope.labels if not self._spelling or self._spelling(x) is x)
        return {name: sorted(own, key=self._atoms.place.__getitem__) for name, own in live.items()}

    def _formula(self, body: Bdd) -> Formula:
        self.abstraction.meter.spend(10 + 5 * body.dag_size)
        formula = self._atoms.decode(body)
        return self._spelling(formula) if self._spelling else formula

    def answers(self, label: Predicate) -> bool:
        """Whether it reads something that the controller picks."""
        outputs = self.abstraction.problem.outputs
        return any(var.tag in (HELPER, "'") or var in outputs for var in self._atoms.variables(label))

    def site(self, name: str) -> Site:
        problem = self.abstraction.problem
        playable = self.abstraction.moves.present.encode(problem.location[name].playable)
        numbers = [var for var in problem.inputs if var.sort is not Sort.BOOL]
        site = Site(
            name,
            self._formula(self._atoms.encode(problem.location[name].domain)),
            self._in_range(self._formula(playable), numbers),
            [self._way(index, playable) for index in problem.outgoing[name]],
        )
        if self.player is Player.CONTROLLER:
            return site._replace(ways=[self._with_menus(way) for way in site.ways])
        menus, new = self._menus([site.playable, *(x for way in site.ways for x in way.formulas())], numbers)
        return site._replace(playable=new(site.playable), ways=[way.rewritten(new) for way in site.ways], menus=menus)

    def _in_range(self, formula: Formula, numbers: Sequence[Var]) -> Formula:
        return build.conj((formula, *map(self._spelling.within, numbers))) if self._spelling else formula

    def _way(self, index: int, playable: Bdd) -> Way:
        moves, transition = self.abstraction.moves, self.abstraction.problem.transitions[index]
        general = moves.general(transition)
        guard, move = moves.narrowed(transition, general, general.encode(transition.guard), playable)

        def before(formula: Formula) -> Formula:
            return self._formula(move.encode(formula))

        ends = transition.source, transition.target
        events = (steady or _events(rank, *ends) for rank, steady in self._ranks.items())
        return Way(
            index,
            move,
            general,
            self._in_range(self._formula(guard), move.chosen_numbers),
            {predicate: self._formula(move.image(predicate)) for predicate in self.predicates[transition.target]},
            tuple(before(located(leaf, transition.source)) for leaf in self.leaves),
            tuple((before(falls), before(rises)) for falls, rises in events),
        )

    def _with_menus(self, way: Way) -> Way:
        menus, new = self._menus(list(way.formulas()), way.move.chosen_numbers)
        return way.rewritten(new)._replace(menus=menus)

    def _menus(
        self, formulas: Sequence[Formula], numbers: Sequence[Var]
    ) -> tuple[tuple[Menu, ...], Callable[[Formula], Formula]]:
        """Menus for the numbers, and the rewriting that puts the picked terms in their place."""
        menus: list[Menu] = []
        current, pending = list(formulas), list(numbers)
        while pending:
            present = atoms(*current)
            uses = {var: self._atoms.mentioning(var, present) for var in pending}
            var = min(pending, key=lambda x: len(by_term(uses[x])))  # noqa: B023 (called at once)
            pending.remove(var)
            menus.append(self._menu(var, uses[var]))
            current = list(map(Substitution({atom: self._picked(atom, menus[-1]) for atom in uses[var]}), current))
        return tuple(menus), dict(zip(formulas, current, strict=True)).__getitem__

    def _menu(self, var: Var, uses: Sequence[Atom]) -> Menu:
        """Where the terms are too many, those are left out that read the most variables."""
        seen = [atom for atom in uses if self.player is Player.CONTROLLER or not self.answers(atom)]
        terms = sorted(self._atoms.theory.test_points(var, seen), key=lambda term: len(term.parts)) or [build.const(0)]
        most = sum(not term.parts for term in terms) + self._breadth
        self.narrowed |= len(terms) > most
        size = len(terms[:most])
        return Menu(var, Code(tuple(f"{var!r} {k}" for k in range(width(size))), size), terms[:most])

    def _picked(self, atom: Atom, menu: Menu) -> Formula:
        self.abstraction.meter.spend(60 * len(menu.terms))
        cases = [self._atoms.normal(replace(atom, menu.var, term)) for term in menu.terms]
        return menu.code.select(cases, lambda bit, then, otherwise: build.branch(menu_flag(bit), then, otherwise))


def _flags(rank: Rank) -> list[Var]:
    return [var for var in variables(rank.term) if var.tag == "@"]


def _events(rank: Rank, source: str, target: str) -> tuple[Formula, Formula]:
    """When a step between the locations makes the rank fall, and when rise."""
    flags = _flags(rank)
    following: dict[Var, Expr] = {var: build.expr(var.next) for var in variables(rank.term)}
    now = substitute(rank.term, {var: build.truth(var.name == source) for var in flags})
    then = substitute(rank.term, following | {var: build.truth(var.name == target) for var in flags})
    return rank.events(now, then)
