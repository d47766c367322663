"""The moves of one location as a finite set: each Boolean is true or false, and each number has a menu of terms."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from games.bdd import Bdd, TooLarge
from games.problem import heads_for
from theories import build
from theories.syntax import Atom, Expr, Flag, Formula, Ite, Node, Sort, Term, Var
from theories.walk import Substitution, atoms, equations, postorder, substitute, variables
from witness.program.model import Program, exclusive, fork
from witness.program.space import Space, modest

TARGET = Var("target", Sort.INT, "#")
"""The next location, as its number among the `targets`."""
_LONGEST_MENU = 400
_MOST_EXTRAS = 12
_MOST_COMPARED = 6
_MOST_SPLITS = 3000


def later(cell: Var) -> Var:
    """The value of a memory cell after the step."""
    return cell.tagged(f"{cell.tag}^'")


def arms(*values: Expr) -> list[Term]:
    """The terms that conditional numbers can come to."""
    seen: set[Expr] = set()
    found, pending = [], list(reversed(values))
    while pending:
        if (value := pending.pop()) not in seen and isinstance(value, Term):
            seen.add(value)
            if parts := fork(value):
                pending += [parts[2], parts[1]]
            else:
                found.append(value)
            if len(found) > _LONGEST_MENU:
                raise TooLarge
    return found


def _suggested(var: Var, conditions: Sequence[Formula], unknown: set[Var]) -> Iterator[Term]:
    """Values that may meet the conditions: the solutions of their equations, or else the values at their bounds."""

    def usable(zero: Term) -> bool:
        return bool(zero.coefficient(var)) and unknown.isdisjoint(
            variables(zero - build.term(var) * zero.coefficient(var))
        )

    solved = [zero for zero in equations(*conditions) if usable(zero)]
    yield from (build.solve_for(var, zero) for zero in solved)
    for atom in () if solved else atoms(*conditions):
        if usable(atom.term):
            yield from (build.solve_for(var, atom.term - atom.bound) + offset for offset in (0, 1, -1))


class Menus:
    """Encodes conditions on a step from one location over the state, the opponent's choices and *bits*.

    A Boolean that the winner chooses is its own bit. A number takes the first term of its menu whose bit is set, or the
    last. `wishes` are conditions that the menus should be able to meet.
    """

    def __init__(self, space: Space, program: Program, location: str, wishes: Sequence[Formula]) -> None:
        self.space = space
        self.location = location
        problem = program.problem
        transitions = [problem.transitions[index] for index in problem.outgoing[location] if program.controller]
        self._here = Substitution(problem.flags(location))
        self._encoded: dict[Node, Bdd] = {}
        self._equal: dict[tuple[Var, Expr], Bdd] = {}
        self._splits = 0
        self.targets = sorted(dict.fromkeys(x.target for x in transitions), key=location.__eq__)
        self.fixed: dict[Var, Expr] = {}
        """The next values that are the same by every transition."""
        self.menus: dict[Var, list[Term]] = {}
        self.chosen: list[Var] = []
        """All else that the winner sets, in order."""
        self.order = [var for var, _ in program.moves[next(iter(program.moves))].values]
        played = dict(program.moves[location].values) if location in program.moves else {}
        conditions = [*(x.guard for x in transitions), *wishes]
        for index, var in enumerate(self.order):
            updates = dict.fromkeys(x.updates.get(var.tagged("")) if var.tag else None for x in transitions)
            if len(updates) == 1 and (only := next(iter(updates))) is not None:
                self.fixed[var] = only
                continue
            self.chosen.append(var)
            if var.sort is not Sort.BOOL:
                menu = arms(*(x for x in (*updates, played.get(var)) if x is not None))
                if None in updates:
                    extras = dict.fromkeys(_suggested(var, conditions, set(self.order[index:])))
                    menu = [*list(extras)[:_MOST_EXTRAS], *menu]
                self.offer(var, menu or [build.term(var.tagged("")) if var.tag else build.const(0)])
        if self.targets:
            self.chosen.append(TARGET)
            self.offer(TARGET, [build.const(number) for number in range(len(self.targets))])
        self._unknown = {*self.order, *(heads_for(name).var for name in self.targets)}

    def offer(self, var: Var, menu: Sequence[Term]) -> None:
        """Keeping the value comes last, where it needs no guard."""
        kept = build.term(Var(var.name, var.sort, var.tag.removesuffix("'").removesuffix("^")))
        self.menus[var] = sorted(dict.fromkeys(menu), key=lambda term: term is kept)

    def bits(self, var: Var) -> list[Flag]:
        if var.sort is Sort.BOOL:
            self.space.test(Flag(var))
            return [Flag(var)]
        bits = [Flag(Var(f"{var.name}{var.tag} {k}", Sort.BOOL, "#")) for k in range(len(self.menus[var]) - 1)]
        for bit in bits:
            self.space.test(bit, var)
        return bits

    def all_bits(self) -> list[Flag]:
        return [bit for var in self.chosen for bit in self.bits(var)]

    def _by_term(self, var: Var, results: Sequence[Bdd]) -> Bdd:
        bdd, result = self.space.bdd, results[-1]
        for bit, other in zip(reversed(self.bits(var)), reversed(results[:-1]), strict=True):
            result = bdd.ite(bdd.variables[bit], other, result)
        return result

    def encode(self, formula: Formula) -> Bdd:
        """Raises `TooLarge` if it depends on too many combinations of terms."""
        self._splits = 0
        return modest(self._encode(self._here(formula)))

    def _encode(self, formula: Formula) -> Bdd:
        return self.space.bdd.encode(formula, self._test, self._encoded)

    def _test(self, test: Atom | Flag) -> Bdd:
        if isinstance(test, Flag):
            if test.var.tag == "@'" and self.targets:
                return self.heads_for(test.var.name)
            value = self.fixed.get(test.var)
            return self._encode(value) if isinstance(value, Formula) else self.space.test(test)
        open_ = [var for var in variables(test) if var in self._unknown or var in self.menus]
        if not open_:
            return self.space.test(test)
        self._splits += 1
        if self._splits > _MOST_SPLITS:
            raise TooLarge
        if choice := next((node for node in postorder(test, stop=Ite) if isinstance(node, Ite)), None):
            cases = (self._encode(substitute(test, {choice: arm})) for arm in (choice.then, choice.otherwise))
            return self.space.bdd.ite(self._encode(choice.condition), *cases)
        if (var := open_[0]) in self.fixed:
            return self._encode(substitute(test, {var: self.fixed[var]}))
        return self._by_term(var, [self._encode(substitute(test, {var: term})) for term in self.menus[var]])

    def heads_for(self, target: str) -> Bdd:
        if target not in self.targets:
            return self.space.bdd.false
        return self.takes(TARGET, build.const(self.targets.index(target)))

    def takes(self, var: Var, value: Expr) -> Bdd:
        """The bits pick this value, by its very terms. Under-approximates equality."""
        bdd, known = self.space.bdd, self._equal
        if isinstance(value, Formula):
            return self.space.test(Flag(var)).equiv(self.encode(value))
        pending = [value]
        while pending:
            if (var, term := pending[-1]) in known:
                pending.pop()
            elif (parts := fork(term)) is None:
                known[var, term] = self._by_term(var, [bdd.true if x is term else bdd.false for x in self.menus[var]])
            elif missing := [arm for arm in parts[1:] if (var, arm) not in known]:
                pending += missing
            else:
                condition = self._encode(self._here(parts[0]))
                known[var, term] = bdd.ite(condition, known[var, parts[1]], known[var, parts[2]])
        return modest(known[var, value])

    def determined(self, var: Var, moves: Bdd) -> bool:
        """Whether the moves leave a number one term, but where some of its terms happen to have the same value."""
        bdd, menu = self.space.bdd, self.menus.get(var, ())
        if not 0 < len(menu) <= _MOST_COMPARED:
            return False
        apart = bdd.conj(~self._coincide(*pair) for pair in itertools.combinations(menu, 2))
        apart &= self.space.consistent(apart, moves)
        offered = [bdd.and_exists(self.bits(var), moves, self.takes(var, term)) & apart for term in menu]
        return all(one & other == bdd.false for one, other in itertools.combinations(offered, 2))

    def _coincide(self, term: Term, other: Term) -> Bdd:
        """Under-approximates where they have the same value."""
        same = build.eq(term, other)
        return self._encode(same) if self._unknown.isdisjoint(variables(same)) else self.space.bdd.false

    def loosened(self, steps: Bdd) -> Bdd:
        """The same steps, by any term of a short menu that has the same value."""
        space = self.space
        for var in self.chosen:
            menu = self.menus.get(var, ())
            for term in menu if len(menu) <= _MOST_COMPARED else ():
                instead = space.bdd.disj(self._coincide(term, x) & self.takes(var, x) for x in menu if x is not term)
                if instead != space.bdd.false:
                    steps |= space.bdd.and_exists(self.bits(var), steps, self.takes(var, term)) & instead
        return modest(steps)

    def plays(self, program: Program, where: Bdd) -> Bdd:
        """The steps from there in which the program's move is played."""
        move = program.moves[self.location]
        for var, value in move.values:
            if var not in self.fixed:
                where = modest(where & self.takes(var, value))
        targets = [self.encode(guard) & self.heads_for(name) for guard, name in exclusive(move.target)]
        return where & self.space.bdd.disj(targets) if targets else where

    def legal(self, program: Program) -> Bdd:
        """The moves that the arena allows the controller."""
        problem, bdd = program.problem, self.space.bdd
        allowed = bdd.false
        for transition in (problem.transitions[index] for index in problem.outgoing[self.location]):
            updates = [self.takes(x.next, value) for x, value in transition.updates.items() if x.next not in self.fixed]
            allowed |= self.encode(transition.guard) & self.heads_for(transition.target) & bdd.conj(updates)
        return modest(allowed)
