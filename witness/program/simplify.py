"""Making a program small, one variable at a time, without changing a move in any play within the assumptions.

Where the strategy covers a situation, its move is the only one allowed. Elsewhere, and once an assumption has failed,
the controller may make any move that the shield leaves it. Each variable in turn gets a short expression that keeps to
both.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from games.bdd import Bdd, TooLarge
from games.strategy import Memory
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Var
from theories.walk import variables
from witness.program import facts, shield
from witness.program.covers import separating
from witness.program.menus import TARGET, Menus, arms, later
from witness.program.model import Decisions, Move, Program, by_location, chained, closed, exits, of_sort, read_by
from witness.program.space import Space, modest
from witness.program.watch import LAPSED

if TYPE_CHECKING:
    from smtbridge import Bridge, Session

_LARGEST_GUARANTEE, _LARGEST_FORESIGHT = 20_000, 500
"""In nodes, for saying where a wish can be met."""


def simplified(program: Program, bridge: Bridge, *, hopeful: bool) -> Program:
    """Raises `TooLarge`.

    A strategy may say anything of situations that never arise, and there it mostly says something illegal or unsafe.
    `hopeful` takes all such situations never to arise. That may be wrong, and then the program fails its proof.
    """
    space = Space(program)
    with space.bdd.bounded(), bridge.session() as session:
        return _Simplifier(space, program, session, hopeful).program(bridge)


class _Simplifier:
    def __init__(self, space: Space, program: Program, session: Session, hopeful: bool) -> None:
        self._hopeful = hopeful
        self._space = space
        self._session = session
        self._flat = program
        self._own = [cell for cell in program.memory if cell not in program.watches.cells]
        guarded = program.watches.excused is not FALSE
        self._now, self._ahead = shield.wishes(space, program) if guarded else ([], [])
        self._menus = cache(self._new_menus)
        self._steps = cache(self._strategy_steps)
        self._shield = cache(self._new_shield)
        self._homeward = cache(
            lambda location: shield.homeward(space, program, location, self._facts[location], session)
        )
        self._facts: dict[str, list[Formula]] = {}
        self._always: Formula = TRUE
        """Which values the strategy's own cells take, even after an assumption has failed."""
        self._played: dict[str, Bdd] = {}
        """By location, the steps of the new program that the memory has to follow."""
        self._unguarded = False

    def program(self, bridge: Bridge) -> Program:
        flat = self._flat
        self._facts = facts.lasting(flat, self._own, bridge, self._innocent_steps)
        common = set.intersection(*map(set, self._facts.values()))
        self._always = build.conj(fact for fact in facts.ranges(self._own) if fact in common)
        moves: dict[str, Move] = {}
        pending = [flat.problem.start]
        for location in pending:
            move = moves[location] = self._move(location)
            targets = [name for _, name in move.target] or [
                x for x in exits(flat.problem, location) if x in self._facts
            ]
            pending += [name for name in dict.fromkeys(targets) if name not in pending]
        return replace(
            flat,
            memory=self._memory(list(moves.values())),
            moves={name: moves[name] for name in flat.problem.location if name in moves},
            facts={name: build.conj(self._facts.get(name, [FALSE])) for name in moves},
            unguarded=self._unguarded,
        )

    def _new_menus(self, location: str) -> Menus:
        menus = Menus(self._space, self._flat, location, self._now)
        for cell in self._own:
            if cell.var.sort is not Sort.BOOL:
                menus.offer(later(cell.var), arms(cell.update))
        return menus

    def _possible(self, location: str) -> Bdd:
        place = self._flat.problem.location[location]
        return self._menus(location).encode(
            build.conj((place.domain, place.playable if self._flat.controller else TRUE))
        )

    def _strategy_steps(self, location: str) -> Bdd:
        space, menus = self._space, self._menus(location)
        covered = menus.encode(self._flat.covered[location]) & self._possible(location)
        steps = menus.plays(self._flat, covered & space.consistent(covered))
        if self._hopeful and self._flat.controller:
            excused = menus.encode(self._flat.watches.excused)
            with suppress(TooLarge):
                for wish in (*self._shield(location).granted, *map(menus.encode, self._now)):
                    steps &= wish | excused
        space.learn(steps, self._session)
        return modest(steps & space.consistent(steps))

    def _new_shield(self, location: str) -> shield.Shield:
        menus = self._menus(location)
        made = shield.Shield(menus, menus.loosened(menus.legal(self._flat)))
        self._unguarded |= sum(not made.ask(wish, _LARGEST_GUARANTEE) for wish in self._now) > 0
        made.settle()
        for wish in self._ahead:
            made.ask(wish, _LARGEST_FORESIGHT)
        return made

    def _innocent_steps(self, location: str) -> tuple[Menus, Bdd]:
        menus = self._menus(location)
        return menus, self._steps(location) & ~menus.encode(self._flat.watches.excused)

    def _move(self, location: str) -> Move:
        space, menus = self._space, self._menus(location)
        bits, excused = menus.all_bits(), menus.encode(self._flat.watches.excused)
        steps = space.bdd.false
        if location in self._facts:
            # A step that only some moves make break an assumption is still the strategy's to play.
            steps = (
                self._steps(location) & menus.encode(build.conj(self._facts[location])) & space.forget(bits, ~excused)
            )
        forced = {}
        if self._flat.controller:
            guard = self._shield(location)
            for granted in guard.granted:
                steps &= granted | ~space.test(Flag(LAPSED))
            for wish in (
                x for name in menus.targets if self._now and name in self._facts for x in self._homeward(name)
            ):
                if guard.ask(wish, _LARGEST_FORESIGHT):
                    # The strategy's steps meet it, so those that do not are in situations that no numbers fit.
                    steps = modest(steps & (menus.encode(wish) | excused))
            forced = guard.settle()
        care = self._possible(location) & menus.encode(self._always)
        chosen, played = self._decided(menus, menus.chosen, menus.loosened(steps), care, forced)
        self._played[location] = played & ~excused
        values = {var: chained(entries) for var, entries in chosen.items()} | menus.fixed
        numbers = {build.const(number): name for number, name in enumerate(menus.targets)}
        names: dict[Expr, str] = dict(numbers.items())
        target = tuple((guard, names[number]) for guard, number in chosen.get(TARGET, ()))
        return Move(tuple((var, of_sort(var, values[var])) for var in menus.order), target)

    def _decided(
        self, menus: Menus, order: Sequence[Var], allowed: Bdd, care: Bdd, forced: Mapping[Flag, shield.Forced]
    ) -> tuple[dict[Var, Decisions[Expr]], Bdd]:
        """Values that keep to the relation wherever the care set has a way to, and the steps that they make there.

        In the rest of the care set, each bit is as it is `forced` to be.
        """
        space, false = self._space, self._space.bdd.false
        bits = [bit for var in order for bit in menus.bits(var)]
        options = [allowed]
        for bit in reversed(bits[1:]):
            options.append(space.forget([bit], options[-1]))
        anywhere, care = care, care & space.forget(bits, allowed) & space.consistent(allowed, care)
        guards: dict[Formula, Formula] = {}
        for bit, option in zip(bits, reversed(options), strict=False):
            on, option = space.test(bit), modest(option & care)
            may, may_not = space.forget([bit], option & on), space.forget([bit], option & ~on)
            yes, no = may & ~may_not, may_not & ~may
            must, must_not, free = forced.get(bit, (false, false, ~false))
            must, must_not = self._given((must, must_not), guards, anywhere)
            guard = self._guard(menus, must, must_not) if free & space.consistent(free) == false else None
            if guard is None or (holds := space.encode(guard)) & no | yes & ~holds != false:
                guard = self._guard(menus, modest(yes | must & ~no), modest(no | must_not & ~yes))
            guards[bit] = guard
            care &= on.equiv(space.encode(guard))
        chosen: dict[Var, Decisions[Expr]] = {}
        for var in order:
            tests = [guards[bit] for bit in menus.bits(var)]
            entries = (
                [(TRUE, tests[0])] if var.sort is Sort.BOOL else zip([*tests, TRUE], menus.menus[var], strict=True)
            )
            chosen[var] = closed(entries)
        return chosen, care

    def _given(self, sets: tuple[Bdd, Bdd], guards: Mapping[Formula, Formula], care: Bdd) -> tuple[Bdd, Bdd]:
        """The sets within the care set, where the earlier bits that they read have the values of their guards."""
        space = self._space
        for bit in (x for x in space.support(*sets) if isinstance(x, Flag) and x in guards):
            care &= space.test(bit).equiv(space.encode(guards[bit]))
        care &= space.consistent(care, *sets)
        return sets[0] & care, sets[1] & care

    def _guard(self, menus: Menus, yes: Bdd, no: Bdd) -> Formula:
        """The bits of a menu have no names in the code, so no guard reads them."""
        space = self._space
        unnamed = [x for x in space.support(yes, no) if isinstance(x, Flag) and x.var.tag == "#"]
        yes, no = space.forget(unnamed, yes), space.forget(unnamed, no)
        return separating(space, yes, no, list(self._shunned(menus, yes, no)))

    def _shunned(self, menus: Menus, *sets: Bdd) -> Iterator[set[Formula]]:
        """A test of memory costs that memory's code too. Whether to build on earlier decisions is tried both ways."""
        cells, decided = {cell.var for cell in self._flat.memory}, set(menus.order)
        tests = {test: variables(test) for test in self._space.support(*sets)}
        memory = {test for test, read in tests.items() if not cells.isdisjoint(read)}
        earlier = {test for test, read in tests.items() if not decided.isdisjoint(read)}
        yield memory | earlier
        yield tests.keys() - earlier if earlier else memory

    def _memory(self, moves: Sequence[Move]) -> tuple[Memory, ...]:
        """The cells that are still read. The strategy's own go on as if no assumption ever failed."""
        roots = [
            *(root for move in moves for root in move.roots()),
            *(x.breaks for x in self._flat.watches.assumptions),
        ]
        cells = {cell.var: cell._replace(update=TRUE) if cell in self._own else cell for cell in self._flat.memory}
        waiting = {cell.var: cell for cell in self._own}
        while fresh := [cell.var for cell in read_by(roots, list(cells.values())) if cell.var in waiting]:
            cells |= {var: self._cell(waiting.pop(var)) for var in fresh}
        return read_by(roots, list(cells.values()))

    def _cell(self, cell: Memory) -> Memory:
        updates, var = {}, later(cell.var)
        try:
            for location, played in self._played.items():
                if played != self._space.bdd.false:
                    menus = self._menus(location)
                    follows = menus.takes(var, cell.update)
                    chosen, _ = self._decided(menus, [var], follows, played, {})
                    updates[location] = of_sort(var, chained(chosen[var]))
        except TooLarge:
            return cell
        return cell._replace(update=by_location(updates) if updates else build.expr(cell.var))
